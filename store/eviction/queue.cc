#include "store/eviction/queue.h"

#include <algorithm>
#include <cassert>

namespace sherwood::store {

void Queue::PushNewest(const Arena& arena, Item& item, Bytes footprint) {
  Segment& segment = SegmentOf(item);
  item.set_newer(0);
  item.set_older(segment.newest);
  Moved(arena, item);
  segment.bytes += footprint;
  ++items_;
}

void Queue::Unlink(const Arena& arena, const Item& item, Bytes footprint) {
  Segment& segment = SegmentOf(item);
  assert(items_ > 0 && segment.bytes >= footprint);
  assert((item.newer() == 0 ? segment.newest : Item::At(arena, item.newer()).older()) ==
         arena.RefTo(&item));
  assert((item.older() == 0 ? segment.oldest : Item::At(arena, item.older()).newer()) ==
         arena.RefTo(&item));
  if (item.newer() == 0) {
    segment.newest = item.older();
  } else {
    Item::At(arena, item.newer()).set_older(item.older());
  }
  if (item.older() == 0) {
    segment.oldest = item.newer();
  } else {
    Item::At(arena, item.older()).set_newer(item.newer());
  }
  segment.bytes -= footprint;
  --items_;
}

void Queue::Moved(const Arena& arena, Item& item) {
  Segment& segment = SegmentOf(item);
  const Ref ref = arena.RefTo(&item);
  if (item.newer() == 0) {
    segment.newest = ref;
  } else {
    Item::At(arena, item.newer()).set_older(ref);
  }
  if (item.older() == 0) {
    segment.oldest = ref;
  } else {
    Item::At(arena, item.older()).set_newer(ref);
  }
}

Item* Queue::Coldest(const Arena& arena) const {
  if (items_ == 0) return nullptr;
  const bool probation_is_full =
      segments_[0].bytes > 0 && static_cast<float>(segments_[0].bytes) >=
                                    std::min(probation_share, 1.0F) * static_cast<float>(bytes());
  return &Item::At(arena, segments_[probation_is_full ? 0 : 1].oldest);
}

}  // namespace sherwood::store
