#pragma once

#include <array>
#include <cstdint>

#include "base/units.h"

namespace sherwood::store {

// Each figure of ClassStats and StoreStats has a row in stat_rows.h.

struct ClassStats {
  Bytes slot_bytes = 0;  // 0 for an id that is no class
  uint64_t slots_per_page = 0;
  uint64_t pages = 0;
  uint64_t used_slots = 0;  // the largest classes hold pieces of large values, and no items
  uint64_t items = 0;
  Bytes requested_bytes = 0;  // the items' headers, keys and values, without rounding
  uint64_t oldest_idle = 0;   // in seconds, as of the last sweep
  uint64_t evicted = 0;
  uint64_t evicted_with_expiry = 0;
  uint64_t evicted_unfetched = 0;
  uint64_t last_evicted_idle = 0;  // in seconds
  uint64_t reclaimed = 0;          // expired or flushed items whose memory was taken back
  uint64_t swept = 0;              // those of them that the background sweep found
  uint64_t expired_unfetched = 0;
  uint64_t out_of_memory = 0;
};

struct StoreStats {
  Bytes limit_bytes = 0;
  uint64_t pages_in_use = 0;
  uint64_t free_pages = 0;
  Bytes used_bytes = 0;       // the items' footprints
  Bytes requested_bytes = 0;  // memcached's `bytes`
  uint64_t items = 0;
  uint64_t total_items = 0;  // ever stored
  uint64_t evictions = 0;
  uint64_t reclaimed = 0;
  uint64_t pages_compacted = 0;  // emptied by moving items, to serve another class
  uint64_t items_moved = 0;
  uint64_t items_requeued = 0;  // moved between lists in the search for a victim
  uint64_t sweeps = 0;
  uint64_t items_checked = 0;  // by sweeps
  uint64_t index_buckets = 0;
  Bytes index_bytes = 0;
  Bytes shadow_bytes = 0;
  Bytes dictionary_bytes = 0;
  uint64_t shards = 0;
  std::array<ClassStats, kClassLimit> classes;
  // Items by the number of bits in their requested bytes.
  std::array<uint64_t, 34> items_by_magnitude{};
};

// Over all partitions, and all kinds of lookup.
struct Traffic {
  uint64_t hits = 0;
  uint64_t misses = 0;
  // Stores of keys that were not there, and the bytes that they asked for.
  uint64_t inserts = 0;
  Bytes inserted_bytes = 0;
};

// The values of one partition that are on flash or compressed.
struct EncodedStats {
  uint64_t flash_items = 0;
  Bytes flash_bytes = 0;
  uint64_t flash_hits = 0;
  uint64_t flash_writes = 0;
  Bytes flash_written_bytes = 0;
  uint64_t flash_evictions = 0;
  uint64_t compressed_items = 0;
  // What those values take, and what they would take in plain form.
  Bytes compressed_bytes = 0;
  Bytes uncompressed_bytes = 0;
  uint64_t expansions = 0;  // lookups that had to expand their value
};

// `used_bytes` and `items` leave out the stubs of values on flash.
struct PartitionStats {
  Bytes used_bytes = 0;
  uint64_t items = 0;
  uint64_t hits = 0;
  uint64_t misses = 0;
  // Of the lookups that are not gets, such as those of `incr`, `add` and `cas`.
  uint64_t other_hits = 0;
  uint64_t other_misses = 0;
  uint64_t stores = 0;
  uint64_t evictions = 0;
  // Misses that the rest of the cache's memory would have saved. Estimated from a sample.
  uint64_t shadow_hits = 0;
  uint64_t expiries = 0;
  // Items evicted without having been fetched, and a moving average of how long they had been idle.
  uint64_t unread_evictions = 0;
  double unread_seconds = 0;
  EncodedStats encoded;

  uint64_t all_hits() const { return hits + other_hits; }
  uint64_t all_misses() const { return misses + other_misses; }

  // These figures with the counters counted from `start`.
  PartitionStats Since(const PartitionStats& start) const {
    PartitionStats stats = *this;
    for (const auto counter :
         {&PartitionStats::hits, &PartitionStats::misses, &PartitionStats::other_hits,
          &PartitionStats::other_misses, &PartitionStats::stores, &PartitionStats::evictions,
          &PartitionStats::shadow_hits, &PartitionStats::expiries,
          &PartitionStats::unread_evictions}) {
      stats.*counter -= start.*counter;
    }
    for (const auto counter : {&EncodedStats::flash_hits, &EncodedStats::flash_writes,
                               &EncodedStats::flash_written_bytes, &EncodedStats::flash_evictions,
                               &EncodedStats::expansions}) {
      stats.encoded.*counter -= start.encoded.*counter;
    }
    return stats;
  }
};

}  // namespace sherwood::store
