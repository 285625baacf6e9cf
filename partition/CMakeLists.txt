pkg_check_modules(XXHASH REQUIRED libxxhash)
find_package(Boost 1.81 REQUIRED)

sherwood_library(partition DATA_PATH
  SOURCES
    accessor.cc
    arena.cc
    holding.cc
    hot_copies.cc
    hot_keys.cc
    index.cc
    item_layout.cc
    item_view.cc
    key.cc
    lru.cc
    mapping.cc
    partition_spec.cc
    queue.cc
    router.cc
    shadow_table.cc
    shard.cc
    shard_room.cc
    shard_set.cc
    shard_sweep.cc
    size_classes.cc
    slabs.cc
    staged_value.cc
    store.cc
    store_visits.cc
  LIBRARIES Boost::headers fmt::fmt Threads::Threads)
