#pragma once

#include <map>

#include "store/items/item_queue.h"
#include "store/items/store_context.h"

namespace sherwood::store {

// One shard's items that wait to change their form. Needs the shard's lock.
class EncodingQueues {
 public:
  EncodingQueues(StoreContext& context, const Index& index, Bytes share_bytes);

  // The queue whose front should go to flash next: when the cache is short of memory, or when a
  // partition is at its maximum. Null if there is no such value.
  ItemQueue* NextToSpill(std::optional<PartitionId> partition);
  // Plain values that are compressed once nobody reads them.
  ItemQueue& cooling() { return cooling_; }

  // Each queues the item if its size and its partition call for that.
  void AddToSpill(uint64_t hash, const Item& item, RecordId flash_copy = 0);
  void AddToCooling(uint64_t hash, const Item& item);
  // For a new version of an item.
  void Add(uint64_t hash, const Item& item, RecordId flash_copy = 0) {
    AddToSpill(hash, item, flash_copy);
    AddToCooling(hash, item);
  }

  // Whether a compressed item that is hot again may become plain.
  bool HasRoomForHotItem() const;
  Bytes MemoryBytes() const;

 private:
  QueuedItem EntryFor(uint64_t hash, const Item& item) const;

  StoreContext& context_;
  const size_t max_cooling_items_;
  const Index& index_;
  ItemQueue spill_;
  std::map<PartitionId, ItemQueue> spill_by_partition_;  // for those with a maximum
  PartitionId last_compared_ = kDefaultPartition;
  ItemQueue cooling_;
};

}  // namespace sherwood::store
