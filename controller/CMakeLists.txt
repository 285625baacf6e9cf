sherwood_library(controller
  SOURCES
    controller.cc
    controller_partitions.cc
    controller_rounds.cc
    controller_thread.cc
    curve_report.cc
    curves.cc
    discovery.cc
    reuse_stack.cc
    reuse_tracker.cc
    roster.cc
    scout.cc
    sweeper.cc
  LIBRARIES sherwood_partition sherwood_policies)
