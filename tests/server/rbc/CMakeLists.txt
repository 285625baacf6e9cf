sherwood_test(rbc
  SOURCES inference_test.cc reports_test.cc trace_joiner_test.cc
  LIBRARIES sherwood_rbc)
