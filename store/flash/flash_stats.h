#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>

namespace sherwood::store {

// The figures of the flash tier. The counters change as things happen, on any thread. The gauges
// are as of the last FlashTier::Stats.
struct FlashStats {
  using Figure = std::atomic<uint64_t>;

  Figure reads, abandoned_reads, lost_values, bad_checksums, promotions;
  Figure objects_read, bytes_read, objects_written, bytes_written, objects_evicted, bytes_evicted;
  Figure regions_opened, regions_evicted, regions_reclaimed;
  Figure rewrites, failed_rewrites;
  Figure read_errors, write_errors, slow_operations, store_waits, refused_writes;
  Figure free_regions, used_regions, objects, used_bytes, dead_bytes, limit_bytes, stub_bytes;
  Figure queued_reads, disks, disks_down, is_behind, is_direct, uses_io_uring;
  Figure never;  // for what extstore counts and cannot happen here
};

// One row gives a figure to `stats` and to /metrics.
struct FlashStatRow {
  FlashStats::Figure FlashStats::*field;
  std::string_view stat;
  std::string_view metric;  // empty for none
  bool resets = false;      // by `stats reset`
};

inline constexpr auto kFlashStatRows = [] {
  using S = FlashStats;
  return std::to_array<FlashStatRow>({
      // memcached's stats, and the names that its exporter gives them.
      {&S::reads, "get_extstore", "sherwood_flash_reads_total", true},
      {&S::abandoned_reads, "get_aborted_extstore", "", true},
      {&S::never, "get_oom_extstore", ""},
      {&S::promotions, "recache_from_extstore", "sherwood_flash_promotions_total", true},
      {&S::lost_values, "miss_from_extstore", "sherwood_flash_lost_values_total", true},
      {&S::bad_checksums, "badcrc_from_extstore", "sherwood_flash_bad_checksums_total", true},
      {&S::failed_rewrites, "extstore_compact_lost", "memcached_extstore_compact_lost_total"},
      {&S::rewrites, "extstore_compact_rescues", "memcached_extstore_compact_rescued_total"},
      {&S::never, "extstore_compact_resc_cold", ""},
      {&S::never, "extstore_compact_resc_old", ""},
      {&S::never, "extstore_compact_skipped", "memcached_extstore_compact_skipped_total"},
      {&S::regions_opened, "extstore_page_allocs", "memcached_extstore_pages_allocated_total"},
      {&S::regions_evicted, "extstore_page_evictions", "memcached_extstore_pages_evicted_total"},
      {&S::regions_reclaimed, "extstore_page_reclaims", "memcached_extstore_pages_reclaimed_total"},
      {&S::free_regions, "extstore_pages_free", "memcached_extstore_pages_free"},
      {&S::used_regions, "extstore_pages_used", "memcached_extstore_pages_used"},
      {&S::objects_evicted, "extstore_objects_evicted", "memcached_extstore_objects_evicted_total"},
      {&S::objects_read, "extstore_objects_read", "memcached_extstore_objects_read_total"},
      {&S::objects_written, "extstore_objects_written", "memcached_extstore_objects_written_total"},
      {&S::objects, "extstore_objects_used", "memcached_extstore_objects_used"},
      {&S::bytes_evicted, "extstore_bytes_evicted", "memcached_extstore_bytes_evicted_total"},
      {&S::bytes_written, "extstore_bytes_written", "memcached_extstore_bytes_written_total"},
      {&S::bytes_read, "extstore_bytes_read", "memcached_extstore_bytes_read_total"},
      {&S::used_bytes, "extstore_bytes_used", "memcached_extstore_bytes_used"},
      {&S::dead_bytes, "extstore_bytes_fragmented", "memcached_extstore_bytes_fragmented"},
      {&S::limit_bytes, "extstore_limit_maxbytes", "memcached_extstore_bytes_limit"},
      {&S::queued_reads, "extstore_io_queue", "memcached_extstore_io_queue_depth"},
      // Sherwood's own.
      {&S::disks, "flash_disks", "sherwood_flash_disks"},
      {&S::disks_down, "flash_disks_down", "sherwood_flash_disks_down"},
      {&S::is_behind, "flash_behind", "sherwood_flash_behind"},
      {&S::is_direct, "flash_direct_io", "sherwood_flash_direct_io"},
      {&S::uses_io_uring, "flash_io_uring", "sherwood_flash_io_uring"},
      {&S::stub_bytes, "flash_stub_bytes", "sherwood_flash_stub_bytes"},
      {&S::read_errors, "flash_read_errors", "sherwood_flash_read_errors_total", true},
      {&S::write_errors, "flash_write_errors", "sherwood_flash_write_errors_total", true},
      {&S::slow_operations, "flash_slow_operations", "sherwood_flash_slow_operations_total", true},
      {&S::store_waits, "flash_store_waits", "sherwood_flash_store_waits_total", true},
      {&S::refused_writes, "flash_refused_writes", "sherwood_flash_refused_writes_total", true},
  });
}();

}  // namespace sherwood::store
