#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "base/mapping.h"
#include "store/eviction/partition_shard.h"
#include "store/items/store_context.h"

namespace sherwood::store {

// One shard's part of every partition. Not thread-safe, except for Find.
class PartitionShards {
 public:
  explicit PartitionShards(const StoreContext& context) : context_(context) {}

  // Null if the partition has never had a quota or an item.
  PartitionShard* Find(PartitionId id) const { return by_id_[id].load(std::memory_order_acquire); }

  PartitionShard& operator[](PartitionId id) {
    if (PartitionShard* const found = Find(id)) return *found;
    PartitionShard& made = *all_.emplace_back(
        std::make_unique<PartitionShard>(id, context_.shards, context_.published_bytes[id]));
    by_id_[id].store(&made, std::memory_order_release);
    return made;
  }

  const std::vector<std::unique_ptr<PartitionShard>>& all() const { return all_; }

 private:
  const StoreContext& context_;
  const SparseArray<std::atomic<PartitionShard*>> by_id_{kMaxPartitions};
  std::vector<std::unique_ptr<PartitionShard>> all_;
};

}  // namespace sherwood::store
