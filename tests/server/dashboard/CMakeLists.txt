sherwood_test(dashboard
  SOURCES history_test.cc
  LIBRARIES sherwood_dashboard)
