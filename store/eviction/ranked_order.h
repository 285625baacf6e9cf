#pragma once

#include <boost/heap/d_ary_heap.hpp>
#include <memory>
#include <optional>
#include <vector>

#include "store/eviction/partition_shards.h"
#include "store/eviction/ranking.h"
#include "store/eviction/timed_list.h"
#include "store/eviction/victim.h"
#include "store/items/item_table.h"

namespace sherwood::store {

// The order in which one shard gives up its items under a policy that ranks them.
//
// A new item is first held: a fill until the window has passed, and a write until it is older than
// anything in the baseline. Then it joins a FIFO queue for its partition, reuse class and octave of
// size. Items in one queue differ mainly in age, so its lowest rank is at one of its ends, and a
// heap of the queues finds the lowest of all. Held items go only when no queue has any, oldest
// first.
//
// A use only marks its item. The item moves when it is met at the old end of its list.
//
// Needs the shard's lock.
class RankedOrder {
 public:
  RankedOrder(const StoreContext& context, const Arena& arena, PartitionShards& partitions);
  ~RankedOrder();

  void SetRanking(std::shared_ptr<const Ranking> ranking);
  // Call when the partition's quota has changed.
  void FollowQuota(PartitionId id);

  static bool IsWrite(const Item& item);
  static ReuseClass ClassOf(const Item& item);

  bool empty() const { return items_ == 0; }
  // `tick` is when a fill was stored, or when a write was last used.
  void Hold(Item& item, PartitionId id, bool is_write, Tick tick);
  // Call after an overwrite in place, which makes any item a write.
  void CountOverwrite(Item& item);
  // Puts an item into that partition's list of the kind that `model` was on. They may be one item.
  void LinkLike(const Item& model, Item& item, PartitionId id);
  void Unlink(const Item& item);
  // For an item that was copied from the slot `from`.
  void Relink(const Item& item, Ref from);

  // Moves up to `max_items` whose hold has ended to their queues, one for each step.
  void Release(int& steps, int max_items);
  // Each item that these move takes a step.
  Victim NextVictim(int& steps);
  Victim NextVictimOf(PartitionId id, int& steps);

  // The lists of one partition or of all.
  void AppendLists(std::optional<PartitionId> id, std::vector<ItemList>& lists) const;

 private:
  struct Partition;

  // The lowest key is on top.
  template <typename T>
  struct HeapEntry {
    double key;
    T* value;

    bool operator<(const HeapEntry& other) const { return key > other.key; }
  };
  template <typename T>
  using Heap =
      boost::heap::d_ary_heap<HeapEntry<T>, boost::heap::arity<4>, boost::heap::mutable_<true>>;

  struct RankInputs {
    uint64_t ranking = 0;
    Tick horizon = 0;
    Bytes oldest_footprint = 0;
    Bytes newest_footprint = 0;
    uint32_t oldest_usage = 0;
    uint32_t newest_usage = 0;
    uint32_t epoch = 0;
    bool is_at_minimum = false;

    bool operator==(const RankInputs&) const = default;
  };
  struct HeldItems;
  struct RankedQueue;

  Partition& PartitionOf(PartitionId id);
  HeldItems& HeldListOf(const Item& item);
  RankedQueue& QueueOf(Partition& owner, ReuseClass reuse_class, const Item& item);
  RankedQueue& QueueOf(const Item& item);

  void Link(Item& item, HeldItems& held, Tick tick);
  void Enqueue(Item& item, Partition& owner, ReuseClass reuse_class);
  // Puts a marked item where its last use says that it belongs.
  void Requeue(Item& item);

  Tick BaselineAge() const;
  // The tick, as a key of the heaps of held items.
  double LastUseOf(const Item& item) const;
  // Whether it was used within the window.
  bool IsInUse(const Item& item) const;

  double Rank(const Item& item, const Partition& owner) const;
  // Brings the queue's place in the heap up to date. Returns its lowest item, or null.
  Item* Update(RankedQueue& queue);
  void RankEnds(RankedQueue& queue, const Item& oldest, const Item& newest);
  void Update(HeldItems& held);
  // Brings up to date whether the partition is at its minimum. True if that changed.
  bool CheckMinimum(Partition& owner);
  void RefreshSomeQueues();
  void RequeueMarkedTails(int& steps);
  void RequeueMarkedWrites(double before_tick, int& steps);
  RankedQueue* LowestQueue(int& steps);
  Victim GuessAmongAll(Item& item) const;
  Victim OldestHeld(Partition* owner, int& steps);

  const StoreContext& context_;
  const Arena& arena_;
  PartitionShards& shares_;
  std::shared_ptr<const Ranking> ranking_;
  uint64_t rankings_ = 0;  // how many were set
  uint64_t items_ = 0;

  std::vector<std::unique_ptr<Partition>> partitions_;  // by id
  Heap<HeldItems> windows_;
  Heap<HeldItems> writes_;
  Heap<RankedQueue> queues_;

  // Ranks change with time, so after each tick all queues are looked at again, a few at a time.
  std::vector<RankedQueue*> all_queues_;
  size_t next_to_refresh_ = 0;
  size_t left_to_refresh_ = 0;
  Tick refreshed_at_ = 0;
  std::vector<RankedQueue*> with_marked_tail_;
};

}  // namespace sherwood::store
