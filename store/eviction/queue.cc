#include "store/eviction/queue.h"

#include <algorithm>
#include <cassert>

namespace sherwood::store {

void Queue::PushNewest(const Arena& arena, Item& item, Bytes footprint) {
  SegmentOf(item).items.PushNewest(arena, item);
  SegmentOf(item).bytes += footprint;
  ++items_;
}

void Queue::Unlink(const Arena& arena, const Item& item, Bytes footprint) {
  assert(items_ > 0 && SegmentOf(item).bytes >= footprint);
  SegmentOf(item).items.Unlink(arena, item);
  SegmentOf(item).bytes -= footprint;
  --items_;
}

Item* Queue::Coldest(const Arena& arena) const {
  if (items_ == 0) return nullptr;
  const bool probation_is_full =
      segments_[0].bytes > 0 && static_cast<float>(segments_[0].bytes) >=
                                    std::min(probation_share, 1.0F) * static_cast<float>(bytes());
  return &Item::At(arena, segments_[probation_is_full ? 0 : 1].items.oldest());
}

}  // namespace sherwood::store
