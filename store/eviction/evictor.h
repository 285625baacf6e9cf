#pragma once

#include "store/eviction/compactor.h"
#include "store/eviction/eviction_order.h"
#include "store/eviction/shard_peers.h"
#include "store/items/item_table.h"

namespace sherwood::store {

// Frees one shard's memory, by removing the items that the eviction order names. Needs the shard's
// lock.
class Evictor {
 public:
  Evictor(StoreContext& context, const ShardPeers& peers, size_t shard_number, ItemTable& items,
          EvictionOrder& order);

  // Leaves the slabs able to allocate what the layout asks for, and then returns kStored. It may
  // move or evict any item, the key's own too.
  PutResult Reserve(const Key& key, const ItemLayout& layout, PartitionShard& owner);
  // Evicts a slice's worth from a partition, up to about `bytes`. Returns how much that was.
  Bytes EvictSome(PartitionId partition, Bytes bytes);
  // Takes an emptied page out of the shard. Null if nothing is left to evict.
  PageId FreePage();

  // False if there is no victim, or if it is live and eviction is off. It must not be a stub.
  bool Evict(Item* victim);
  // Empties the pages that can be emptied without evicting.
  void Compact() {
    while (compactor_.CompactOnePage()) continue;
  }

  // See Compactor.
  bool RetirePage(PageId id) { return compactor_.RetirePage(id); }

  void Remove(uint64_t hash, Item& item);
  // Removes an item that is expired or flushed.
  void Reclaim(Item& item);

  // Call before unlocking after any change.
  void EndChange() {
    items_.slabs().ReturnSpares();
    order_.EndChange();
  }

 private:
  bool evicts() const { return context_.evicts.load(std::memory_order_relaxed); }
  bool KeepBelowMaximum(PartitionShard& owner, const Key& key, Bytes footprint);
  bool MakeRoom(const ItemLayout& layout, PartitionShard& inserter);
  bool StealPage();
  bool FreeSomething(PartitionShard* inserter);
  void PrefetchVictims(Ref next) const;

  StoreContext& context_;
  const ShardPeers& peers_;
  const size_t shard_number_;
  ItemTable& items_;
  Arena& arena_;
  EvictionOrder& order_;

  Compactor compactor_;
};

}  // namespace sherwood::store
