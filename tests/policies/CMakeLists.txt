sherwood_test(policies
  SOURCES
    curves_test.cc
    policies_test.cc
    adaptive/adaptive_test.cc
  LIBRARIES sherwood_policies)
