find_package(rapidcheck REQUIRED)

sherwood_test(store
  SOURCES
    concurrency_test.cc
    model_test.cc
    planted_errors_test.cc
    store_drain_test.cc
    store_test.cc
    compression/compressor_test.cc
    eviction/eviction_order_test.cc
    eviction/lru_order_test.cc
    flash/flash_tier_test.cc
    flash/write_budget_test.cc
    index/read_cache_test.cc
    items/access_clock_test.cc
    stats/hot_keys_test.cc
  LIBRARIES sherwood_compression sherwood_flash rapidcheck)
