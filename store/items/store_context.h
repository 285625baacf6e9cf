#pragma once

#include <atomic>

#include "base/units.h"
#include "store/encoding/encodings.h"
#include "store/items/access_clock.h"
#include "store/memory/arenas.h"
#include "store/memory/item_view.h"

namespace sherwood::store {

// Is told of each eviction, on the evicting thread and under a shard's lock.
class EvictionListener {
 public:
  virtual ~EvictionListener() = default;
  virtual void OnEviction(const ItemView& item) = 0;
};

// The state that all shards of a store share. Thread-safe.
struct StoreContext {
  const uint64_t hash_seed;
  const size_t shards;
  std::atomic<bool> evicts;
  Arenas arenas;
  AccessClock clock;
  // The baseline still holds what was used in this tick or later, so writes since then must stay.
  std::atomic<Tick> baseline_horizon{0};
  std::atomic<EvictionListener*> eviction_listener{nullptr};
  // Set before a warm restart. A restored CAS below it can serve as its item's sequence number.
  uint64_t restored_below = 0;
  Encodings encodings;
  // By partition. See PartitionShard::Publish.
  const SparseArray<std::atomic<Bytes>> published_bytes{kMaxPartitions};
  // Shards take sequence numbers from here, a block at a time.
  alignas(kCacheLineBytes) std::atomic<uint64_t> next_sequence{1};
};

}  // namespace sherwood::store
