sherwood_test(tools
  SOURCES readers_test.cc report_test.cc service_test.cc simulation_test.cc workload_test.cc
  LIBRARIES sherwood_tools)
