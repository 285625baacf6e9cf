sherwood_library(policies
  SOURCES
    cliffhanger.cc
    fixed.cc
    hill_climb.cc
    lap.cc
    policy.cc
    robinhood.cc
    shares.cc
    snapshot.cc
  LIBRARIES sherwood_partition)
