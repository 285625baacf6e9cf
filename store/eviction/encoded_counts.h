#pragma once

#include "base/counter.h"
#include "store/memory/item.h"
#include "store/stats/store_stats.h"

namespace sherwood::store {

// One shard's part of a partition's EncodedStats. The shard's lock guards it, but any thread may
// read it.
struct EncodedCounts {
  // `sign` is 1 for an encoded item that joins the partition, and -1 for one that leaves.
  void Count(const Item& item, int sign) {
    if (item.is_stub()) {
      flash_items.Add(sign);
      flash_bytes.Add(sign * item.value_bytes());
    } else {
      compressed_items.Add(sign);
      compressed_bytes.Add(sign * item.stored_bytes());
      uncompressed_bytes.Add(sign * item.value_bytes());
    }
  }

  void AddTo(EncodedStats& stats) const {
    stats.flash_items += flash_items.value();
    stats.flash_bytes += flash_bytes.value();
    stats.flash_hits += flash_hits.value();
    stats.flash_writes += flash_writes.value();
    stats.flash_written_bytes += flash_written_bytes.value();
    stats.flash_evictions += flash_evictions.value();
    stats.compressed_items += compressed_items.value();
    stats.compressed_bytes += compressed_bytes.value();
    stats.uncompressed_bytes += uncompressed_bytes.value();
  }

  Counter flash_items;
  Counter flash_bytes;
  Counter flash_hits;
  Counter flash_writes;
  Counter flash_written_bytes;
  Counter flash_evictions;
  Counter compressed_items;
  Counter compressed_bytes;
  Counter uncompressed_bytes;
};

}  // namespace sherwood::store
