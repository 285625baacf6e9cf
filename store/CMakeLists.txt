pkg_check_modules(LIBURING REQUIRED IMPORTED_TARGET liburing)
# The parts of zstd's API that size its tables and drop its magic number are for static linking only.
find_library(ZSTD_ARCHIVE libzstd.a REQUIRED)

sherwood_library(store DATA_PATH
  SOURCES
    access_reporter.cc
    accessor.cc
    shard.cc
    shard_audit.cc
    shard_set.cc
    staged_value.cc
    store.cc
    store_control.cc
    store_drain.cc
    store_image.cc
    trimmer.cc
    encoding/dictionary.cc
    encoding/dictionary_table.cc
    encoding/value_copy.cc
    eviction/compactor.cc
    eviction/eviction_order.cc
    eviction/evictor.cc
    eviction/heat_ranks.cc
    eviction/key_history.cc
    eviction/lru_order.cc
    eviction/partition_shard.cc
    eviction/queue.cc
    eviction/ranked_order.cc
    eviction/shadow_table.cc
    eviction/timed_list.cc
    expiry/sweeper.cc
    index/index.cc
    index/read_cache.cc
    items/access_clock.cc
    items/encoding_queues.cc
    items/flush_watermarks.cc
    items/item_counts.cc
    items/item_queue.cc
    items/item_table.cc
    memory/arena.cc
    memory/arenas.cc
    memory/chunk_packer.cc
    memory/item_layout.cc
    memory/item_view.cc
    memory/size_classes.cc
    memory/slabs.cc
    stats/hot_keys.cc
    stats/stat_rows.cc
    stats/thread_stats.cc
  LIBRARIES sherwood_partition ${ZSTD_ARCHIVE})
target_compile_definitions(sherwood_store PUBLIC ZSTD_STATIC_LINKING_ONLY ZDICT_STATIC_LINKING_ONLY)

sherwood_library(flash
  SOURCES
    flash/blocking_io.cc
    flash/disk_file.cc
    flash/disks.cc
    flash/extstore_file.cc
    flash/flash_reader.cc
    flash/flash_tier.cc
    flash/flash_writer.cc
    flash/io_queue.cc
    flash/log_writer.cc
    flash/pool_queue.cc
    flash/reclaimer.cc
    flash/record.cc
    flash/region_list.cc
    flash/room_gate.cc
    flash/uring_queue.cc
    flash/write_budget.cc
  LIBRARIES sherwood_store PkgConfig::LIBURING)

sherwood_library(compression
  SOURCES
    compression/compressor.cc
    compression/compressor_thread.cc
    compression/dictionary_trainer.cc
    compression/encoder.cc
    compression/sample.cc
  LIBRARIES sherwood_store)
