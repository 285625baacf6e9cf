sherwood_test(controller
  SOURCES
    discovery_sampler_test.cc
    key_prefix_learner_test.cc maintenance_test.cc
    partitions_test.cc
    promises_test.cc
    workload_test.cc
    baseline/baseline_test.cc
    curves/miss_curve_test.cc
    rbc/request_window_test.cc
    rbc/tail_signals_test.cc
  LIBRARIES sherwood_controller)
