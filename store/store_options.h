#pragma once

#include <cstdint>

#include "base/units.h"

namespace sherwood::store {

struct StoreOptions {
  Bytes memory_bytes = 64 * kMiB;
  // These three only guide how the store is divided, among shards and staged values.
  Bytes max_item_bytes = kMiB;
  int threads = 1;
  Bytes min_shard_bytes = 32 * kMiB;
  Bytes max_arena_bytes = 32 * kGiB;  // tests lower it
  bool evict = true;                  // false is -M
  char delimiter = ':';
  // Keys the hash. The daemon draws it at random.
  uint64_t hash_seed = 0;
  Seconds now = 1;
};

}  // namespace sherwood::store
