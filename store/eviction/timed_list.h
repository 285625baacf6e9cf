#pragma once

#include <vector>

#include "store/eviction/item_list.h"
#include "store/items/access_clock.h"

namespace sherwood::store {

// Items in order of a tick that each was given, to within about 1% of the span of all. An item can
// join at any tick, so one that was used since it joined finds its true place later, and a read
// need not move it. Not thread-safe.
//
// It is a short row of lists, each for a range of ticks and named by the last of them.
class TimedList {
 public:
  bool empty() const { return buckets_.empty(); }
  // These two need an item. The oldest item's tick is at most oldest_tick().
  Ref oldest() const { return buckets_.front().items.oldest(); }
  Tick oldest_tick() const { return buckets_.front().last_tick; }

  void Push(const Arena& arena, Item& item, Tick tick);
  void Unlink(const Arena& arena, const Item& item);
  // For an item that was copied from the slot `from`.
  void Relink(const Arena& arena, const Item& item, Ref from);

  // Oldest first.
  void AppendLists(std::vector<ItemList>& lists) const;

 private:
  static constexpr size_t kMaxBuckets = 96;

  struct Bucket {
    Tick last_tick;
    ItemList items;
  };

  std::vector<Bucket>::iterator BucketEndingIn(Ref ref);
  void MergeNarrowestBuckets(const Arena& arena);

  std::vector<Bucket> buckets_;  // oldest first; none is empty
};

}  // namespace sherwood::store
