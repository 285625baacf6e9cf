find_package(rapidcheck REQUIRED)

sherwood_test(partition
  SOURCES concurrency_test.cc eviction_test.cc hot_copies_test.cc hot_keys_test.cc model_test.cc
          router_test.cc store_test.cc
  LIBRARIES sherwood_partition rapidcheck)
