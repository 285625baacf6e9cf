sherwood_library(controller
  SOURCES
    controller.cc
    controller_partitions.cc
    controller_rounds.cc
    controller_thread.cc
    curve_report.cc
    curves.cc
    discovery.cc
    request_window.cc
    reuse_stack.cc
    reuse_tracker.cc
    roster.cc
    scout.cc
    sweeper.cc
    tail_signals.cc
    tail_summary.cc
  LIBRARIES sherwood_partition sherwood_policies)
