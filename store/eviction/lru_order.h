#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "base/mapping.h"
#include "store/eviction/partition_shard.h"

namespace sherwood::store {

// The order in which one shard gives up its items: first by partition, taking from the one that is
// furthest above its target, and then by that partition's queues. As targets only rank partitions,
// memory that one does not use is lent to the others, and comes back when it is wanted.
//
// Not thread-safe, except for FindPartition.
class LruOrder {
 public:
  // What a partition holds over all shards.
  using TotalBytes = std::function<Bytes(PartitionId)>;

  LruOrder(const Arena& arena, uint64_t hash_seed, size_t shards, TotalBytes total_bytes);

  PartitionShard& partition(PartitionId id);
  // Null if the partition has never had a quota or an item.
  PartitionShard* FindPartition(PartitionId id) const {
    return by_id_[id].load(std::memory_order_acquire);
  }
  void SetQuota(const Quota& quota, Bytes floor_bytes);
  void SetPlan(const PartitionQueuePlan& plan);
  // With a pool, partitions without bounds share one queue, and the oldest item goes first.
  void SetPooled(bool pooled);

  void Add(Item& item, PartitionShard& owner, uint64_t hash, Bytes footprint, bool is_protected);
  void Remove(const Item& item, Bytes footprint);
  Queue& QueueOf(PartitionId owner, QueueId id);
  Queue& QueueOf(const Item& item) { return QueueOf(item.partition(), item.queue()); }
  // Whether the item is in the pool although its partition is not.
  bool IsStranded(const Item& item);

  // The queue to evict from, so that `inserter` (which may be null) can grow. Null if all are
  // empty.
  Queue* ChooseQueue(PartitionShard* inserter);
  void CountEviction(const Item& item, Bytes footprint);
  // Moves an item that was used to the warm end of its queue. False if it was not used.
  bool SecondChance(Item& item);

  template <typename Visit>
  void ForEachQueue(Visit visit) {
    visit(pool_);
    for (const auto& each : partitions_) {
      each->ForEachQueue([&](QueueId /*id*/, Queue& queue) { visit(queue); });
    }
  }

 private:
  bool IsPooled(const PartitionShard& owner) const { return pooled_ && !owner.is_bounded(); }
  void Link(Item& item, PartitionShard& owner, uint64_t hash, Bytes footprint, bool is_protected);
  void Unlink(const Item& item, PartitionShard& owner, Bytes footprint);
  void Rechoose(PartitionShard* inserter);
  double Rank(const PartitionShard& owner) const;
  double Age(const Queue& queue) const;

  const Arena& arena_;
  const uint64_t hash_seed_;
  const size_t shards_;
  const TotalBytes total_bytes_;
  const SparseArray<std::atomic<PartitionShard*>> by_id_{kMaxPartitions};
  std::vector<std::unique_ptr<PartitionShard>> partitions_;

  bool pooled_ = false;
  Queue pool_;
  std::vector<PartitionShard*> occupied_;  // those with items in their own queues
  double occupied_target_bytes_ = 0;
  Bytes queued_bytes_ = 0;
  size_t rotor_ = 0;

  // Choosing costs more than evicting a small item, so a choice stands for a few.
  PartitionShard* victim_ = nullptr;
  Queue* victim_queue_ = nullptr;
  int64_t victim_budget_bytes_ = 0;
};

}  // namespace sherwood::store
