sherwood_test(partition
  SOURCES
    router_test.cc
  LIBRARIES sherwood_partition)
