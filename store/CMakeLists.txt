sherwood_library(store DATA_PATH
  SOURCES
    accessor.cc
    shard.cc
    shard_room.cc
    shard_set.cc
    shard_sweep.cc
    staged_value.cc
    store.cc
    store_visits.cc
    eviction/lru_order.cc
    eviction/partition_shard.cc
    eviction/queue.cc
    eviction/shadow_table.cc
    index/index.cc
    index/read_cache.cc
    memory/arena.cc
    memory/item_layout.cc
    memory/item_view.cc
    memory/size_classes.cc
    memory/slabs.cc
    stats/hot_keys.cc
    stats/stat_rows.cc
  LIBRARIES sherwood_partition)
