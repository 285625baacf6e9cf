#include "store/items/item_counts.h"

#include <bit>

namespace sherwood::store {

void ItemCounts::Add(const Item& item, Seconds now) {
  const ClassId size_class = classes_.ForHead(item.head_bytes());
  if (stats_.classes[size_class].items == 0) oldest_uses_[size_class] = now;
  Count(item, 1);
}

void ItemCounts::Count(const Item& item, int sign) {
  ClassStats& stats = ClassOf(item);
  const Bytes bytes = RequestedBytes(item);
  stats.items += sign;
  items_by_prefix_[item.stored_key().prefix] += sign;
  stats.requested_bytes += sign * bytes;
  stats_.items_by_magnitude[std::bit_width(bytes)] += sign;
}

// Writes only what changes, as each line written must come from the core that wrote it last.
void ItemCounts::Resize(const Item& item, Bytes requested_before) {
  const Bytes bytes = RequestedBytes(item);
  if (bytes == requested_before) return;
  ClassOf(item).requested_bytes += bytes - requested_before;
  if (std::bit_width(bytes) == std::bit_width(requested_before)) return;
  --stats_.items_by_magnitude[std::bit_width(requested_before)];
  ++stats_.items_by_magnitude[std::bit_width(bytes)];
}

StoreStats ItemCounts::Read(Seconds now) const {
  StoreStats stats = stats_;
  for (size_t id = 1; id < kClassLimit; ++id) {
    if (stats.classes[id].items > 0) stats.classes[id].oldest_idle = now - oldest_uses_[id];
  }
  return stats;
}

}  // namespace sherwood::store
