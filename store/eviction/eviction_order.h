#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "store/eviction/key_history.h"
#include "store/eviction/lru_order.h"
#include "store/eviction/ranked_order.h"
#include "store/eviction/shadow_table.h"

namespace sherwood::store {

// Decides which of a shard's items goes next, and bounds the work that this takes. It keeps each
// item in the LRU order or in the ranked one, and the partitions' counts in step. Stubs are in
// neither: they go when the flash log drops their values.
//
// After a change between the two, new items join the new order, and the others follow in slices.
//
// Needs the shard's lock, except where it says otherwise.
class EvictionOrder {
 public:
  EvictionOrder(const StoreContext& context, ItemTable& items, const ShardPeers& peers,
                Bytes share_bytes);

  // These three need no lock.
  const PartitionShard* FindPartition(PartitionId id) const { return partitions_.Find(id); }
  KeyHistory& history() { return history_; }
  bool MayShadow(uint64_t hash) const { return shadows_.MayHold(hash); }

  PartitionShard& partition(PartitionId id) { return partitions_[id]; }
  const PartitionShards& partitions() const { return partitions_; }
  ShadowTable& shadows() { return shadows_; }

  void SetKind(OrderKind kind);
  void SetQuota(const Quota& quota, Bytes floor_bytes);
  void SetPlan(const PartitionQueuePlan& plan) { lru_.SetPlan(plan); }
  void SetRanking(std::shared_ptr<const Ranking> ranking) {
    ranked_.SetRanking(std::move(ranking));
  }

  // These three take an item that readers cannot find yet.
  void Insert(Item& item, PartitionShard& owner, uint64_t hash, Bytes footprint);
  // The old item leaves the order, and the new one inherits its count of uses.
  void Replace(const Item& old_item, Item& item, PartitionShard& owner, uint64_t hash,
               Bytes footprint);
  // Restored items must come coldest first.
  void Restore(Item& item, PartitionShard& owner, uint64_t hash, Bytes footprint);
  // Another form of the same item takes its place, as near as its new size allows.
  void Substitute(const Item& original, Item& variant, uint64_t hash, Bytes footprint);
  void CountOverwrite(Item& item) {
    if (item.is_ranked()) ranked_.CountOverwrite(item);
  }
  // Moves the item to that partition, or to the queue that its own partition now calls for.
  void Reassign(Item& item, PartitionId id);
  // For an item that was copied from the slot `from`.
  void Relink(const Item& item, Ref from) {
    if (item.is_stub()) return;
    item.is_ranked() ? ranked_.Relink(item, from) : lru_.Relink(item);
  }
  // For an item whose key leaves the cache. Call CountEviction first if it is evicted.
  void Remove(uint64_t hash, const Item& item, Bytes footprint);
  void CountEviction(uint64_t hash, const Item& item, Bytes footprint);

  // Null if there is none. `inserter` is the partition that wants to grow, or null.
  Item* NextVictim(PartitionShard* inserter);
  Item* NextVictimOf(const PartitionShard& owner);
  void PrefetchForEviction(uint64_t hash, const Item& item) const;

  // A step moves one item between lists. A change may take this many, and 4 for each item that it
  // evicts. Once they are spent, the victim is the best of a small sample.
  static constexpr int kStepsPerChange = 128;
  // For background work, which nobody waits for.
  void AllowMoreSteps() { steps_ = 8 * kStepsPerChange; }
  void EndChange() {
    if (steps_ != kStepsPerChange) steps_ = kStepsPerChange;
  }

  // Whether some items are still in the order that was in force before.
  bool is_migrating() const { return is_ranked_ ? !lru_.empty() : !ranked_.empty(); }
  void MigrateSome();

  // The lists that may hold a partition's items, or all lists.
  std::vector<ItemList> Lists(std::optional<PartitionId> id = std::nullopt) const;

 private:
  void Link(Item& item, PartitionShard& owner, uint64_t hash, Bytes footprint, bool is_protected);
  void Unlink(const Item& item, Bytes footprint);
  // `sign` is 1 for an item that joins the partition, and -1 for one that leaves.
  static void Count(PartitionShard& owner, const Item& item, Bytes footprint, int sign);
  Item* Settle(Victim victim, int steps_before);
  Item& BestOfSample(Victim guess);

  const StoreContext& context_;
  ItemTable& items_;
  bool is_ranked_ = false;
  int steps_ = kStepsPerChange;
  uint64_t random_ = 0;
  PartitionShards partitions_;
  LruOrder lru_;
  RankedOrder ranked_;
  ShadowTable shadows_;
  alignas(kCacheLineBytes) KeyHistory history_;
  std::vector<Item*> sample_;
};

}  // namespace sherwood::store
