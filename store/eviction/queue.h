#pragma once

#include <array>
#include <cstdint>

#include "store/eviction/item_list.h"
#include "store/eviction/quota.h"
#include "store/memory/item.h"

namespace sherwood::store {

// A queue's number within its partition: twice its band, plus 1 for the left half of a split.
using QueueId = uint8_t;

// In an LRU queue, the lowest bit of an item's list code tells its segment.
inline bool IsProtected(const Item& item) { return !item.is_ranked() && item.list() % 2 == 1; }

// An LRU queue in two segments. New items wait in probation, and those that are read there move on
// to the protected segment, so a scan passes through without flushing it. A hit only marks its
// item; the queue acts on the mark when the item reaches the cold end. Not thread-safe.
class Queue {
 public:
  // The newest end of the segment that IsProtected names.
  void PushNewest(const Arena& arena, Item& item, Bytes footprint);
  void Unlink(const Arena& arena, const Item& item, Bytes footprint);
  // Points the neighbours at an item that was copied to another slot.
  void Relink(const Arena& arena, const Item& item) { SegmentOf(item).items.Relink(arena, item); }

  // The item to evict or promote next. Null if the queue is empty.
  Item* Coldest(const Arena& arena) const;
  const ItemList& segment(bool is_protected) const { return segments_[is_protected ? 1 : 0].items; }
  Bytes bytes() const { return segments_[0].bytes + segments_[1].bytes; }
  Bytes protected_bytes() const { return segments_[1].bytes; }
  uint64_t items() const { return items_; }

  // Its part of the partition's memory.
  float share = 0;
  float probation_share = kDefaultProbationShare;
  // The shadow queue's clock: an evicted key's depth is the bytes evicted after it.
  Bytes evicted_bytes = 0;
  ShadowHits shadow_hits{};

 private:
  struct Segment {
    ItemList items;
    Bytes bytes = 0;
  };

  Segment& SegmentOf(const Item& item) { return segments_[IsProtected(item) ? 1 : 0]; }

  std::array<Segment, 2> segments_;
  uint64_t items_ = 0;
};

}  // namespace sherwood::store
