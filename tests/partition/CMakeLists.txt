sherwood_test(partition
  SOURCES
    discovery_test.cc
    pattern_test.cc
    router_test.cc
  LIBRARIES sherwood_partition)
