#pragma once

#include <optional>
#include <vector>

#include "store/eviction/partition_shards.h"
#include "store/eviction/shard_peers.h"
#include "store/eviction/victim.h"
#include "store/items/item_table.h"

namespace sherwood::store {

// The order in which one shard gives up its items: first by partition, taking from the one that is
// furthest above its target, and then by that partition's queues. As targets only rank partitions,
// memory that one does not use is lent to the others, and comes back when it is wanted.
//
// Needs the shard's lock.
class LruOrder {
 public:
  LruOrder(ItemTable& items, PartitionShards& partitions, const ShardPeers& peers, size_t shards)
      : items_(items),
        arena_(items.arena()),
        partitions_(partitions),
        peers_(peers),
        shards_(shards) {}

  void SetQuota(const Quota& quota, Bytes floor_bytes);
  void SetPlan(const PartitionQueuePlan& plan);
  // With a pool, partitions without bounds share one queue, and the oldest item goes first.
  void SetPooled(bool pooled);

  bool empty() const { return occupied_.empty() && pool_.items() == 0; }
  void Link(Item& item, PartitionShard& owner, uint64_t hash, Bytes footprint, bool is_protected);
  void Unlink(const Item& item, PartitionShard& owner, Bytes footprint);
  void Relink(const Item& item) { QueueOf(item).Relink(arena_, item); }

  QueueId QueueIdOf(const Item& item) const;
  Queue& QueueOf(PartitionId owner, QueueId id);
  // Whether the item is in the pool although its partition is not.
  bool IsStranded(const Item& item);

  // `inserter` is the partition that wants to grow, or null. Each second chance takes a step.
  Victim NextVictim(PartitionShard* inserter, int& steps);
  Victim NextVictimOf(const PartitionShard& owner, int& steps);
  void CountEviction(Bytes footprint) { victim_budget_bytes_ -= static_cast<int64_t>(footprint); }
  // Whether the item would get a second chance.
  static bool WasUsed(const Item& item) {
    return (item.usage() & (AccessBits::kCountMask | AccessBits::kUsed)) != 0;
  }

  // The lists that may hold a partition's items, or all lists.
  void AppendLists(std::optional<PartitionId> partition, std::vector<ItemList>& lists) const;

 private:
  Queue& QueueOf(const Item& item) { return QueueOf(item.partition(), QueueIdOf(item)); }
  // Nothing if the second chances emptied the queue.
  Victim ColdestUnused(const Queue& queue, int& steps);
  void GiveSecondChance(Item& item);
  bool IsPooled(const PartitionShard& owner) const { return pooled_ && !owner.is_bounded(); }
  void Rechoose(PartitionShard* inserter);
  double Rank(const PartitionShard& owner) const;
  double Age(const Queue& queue) const;

  ItemTable& items_;
  const Arena& arena_;
  PartitionShards& partitions_;
  const ShardPeers& peers_;
  const size_t shards_;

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
