sherwood_test(tools
  SOURCES group_sim/group_sim_test.cc
          load/load_test.cc
          report/report_test.cc
          service_test.cc
          sim/simulation_test.cc
          trace/readers_test.cc
          workload/workload_test.cc
  LIBRARIES sherwood_load)
