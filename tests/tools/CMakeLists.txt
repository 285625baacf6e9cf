sherwood_test(tools
  SOURCES group_sim_test.cc
          load_test.cc
          readers_test.cc report_test.cc service_test.cc simulation_test.cc workload_test.cc
  LIBRARIES sherwood_load)
