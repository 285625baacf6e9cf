sherwood_library(controller
  SOURCES
    controller.cc
    controller_partitions.cc
    controller_rounds.cc
    controller_thread.cc
    discovery_sampler.cc
    maintenance.cc
    curves/curve_report.cc
    curves/curves.cc
    curves/reuse_stack.cc
    curves/reuse_tracker.cc
    rbc/request_window.cc
    rbc/tail_signals.cc
    rbc/tail_summary.cc
  LIBRARIES sherwood_store sherwood_policies)
