#pragma once

#include <array>
#include <cstdint>

#include "store/eviction/quota.h"
#include "store/memory/item.h"

namespace sherwood::store {

// An LRU queue in two segments. New items wait in probation, and those that are read there move on
// to the protected segment, so a scan passes through without flushing it. A hit only marks its
// item; the queue acts on the mark when the item reaches the cold end. Not thread-safe.
class Queue {
 public:
  // The newest end of the segment that item.is_protected() names.
  void PushNewest(const Arena& arena, Item& item, Bytes footprint);
  void Unlink(const Arena& arena, const Item& item, Bytes footprint);
  // Points the neighbours at an item that was copied to another slot.
  void Moved(const Arena& arena, Item& item);

  // The item to evict or promote next. Null if the queue is empty.
  Item* Coldest(const Arena& arena) const;
  Ref newest(bool is_protected) const { return segments_[is_protected ? 1 : 0].newest; }
  Ref oldest(bool is_protected) const { return segments_[is_protected ? 1 : 0].oldest; }

  Bytes bytes() const { return segments_[0].bytes + segments_[1].bytes; }
  Bytes protected_bytes() const { return segments_[1].bytes; }
  uint64_t items() const { return items_; }

  // Its part of the partition's memory.
  float share = 0;
  float probation_share = kDefaultProbationShare;
  // The shadow's clock: how far behind an evicted key is, is how much was evicted after it.
  Bytes evicted_bytes = 0;
  ShadowHits shadow_hits{};

 private:
  struct Segment {
    Ref newest = 0;
    Ref oldest = 0;
    Bytes bytes = 0;
  };

  Segment& SegmentOf(const Item& item) { return segments_[item.is_protected() ? 1 : 0]; }

  std::array<Segment, 2> segments_;
  uint64_t items_ = 0;
};

}  // namespace sherwood::store
