sherwood_library(controller
  SOURCES
    controller.cc
    controller_partitions.cc
    controller_rounds.cc
    controller_thread.cc
    discovery.cc
    roster.cc
    scout.cc
    sweeper.cc
  LIBRARIES sherwood_partition sherwood_policies)
