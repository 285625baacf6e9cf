sherwood_test(controller
  SOURCES discovery_test.cc miss_curve_test.cc partitions_test.cc request_window_test.cc
          sweeper_test.cc tail_signals_test.cc workload_test.cc
  LIBRARIES sherwood_controller)
