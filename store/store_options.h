#pragma once

#include <cstdint>

#include "base/units.h"
#include "store/memory/item_view.h"

namespace sherwood::store {

struct StoreOptions {
  Bytes memory_bytes = 64 * kMiB;
  // These three only guide how the store is divided, among shards and staged values.
  Bytes max_item_bytes = kMiB;
  int threads = 1;
  Bytes min_shard_bytes = 32 * kMiB;
  bool evict = true;  // false is -M
  char delimiter = ':';
  // Keys the hash. The daemon draws it at random.
  uint64_t hash_seed = 0;
  Seconds now = 1;
};

// Hears of evictions, on the evicting thread and under a shard's lock.
class EvictionListener {
 public:
  virtual ~EvictionListener() = default;
  virtual void OnEviction(const ItemView& item) = 0;
};

}  // namespace sherwood::store
