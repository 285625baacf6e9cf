#pragma once

#include <array>

#include "store/memory/item.h"
#include "store/stats/store_stats.h"

namespace sherwood::store {

// One shard's figures for each size class. Not thread-safe.
class ItemCounts {
 public:
  explicit ItemCounts(const SizeClasses& classes) : classes_(classes) {}

  // The header, key and value, without rounding.
  static Bytes RequestedBytes(const Item& item) {
    return item.head_bytes() - item.inline_value().size() + item.stored_bytes();
  }

  bool UsesPrefix(PrefixId id) const { return items_by_prefix_[id] > 0; }

  StoreStats& stats() { return stats_; }
  ClassStats& ClassOf(const Item& item) {
    return stats_.classes[classes_.ForHead(item.head_bytes())];
  }

  void Add(const Item& item, Seconds now);
  void Remove(const Item& item) { Count(item, -1); }
  // For an item that was overwritten within its size class.
  void Resize(const Item& item, Bytes requested_before);

  // For each class, when the item that has been idle longest was last used.
  using OldestUses = std::array<Seconds, kClassLimit>;
  void set_oldest_uses(const OldestUses& uses) { oldest_uses_ = uses; }

  StoreStats Read(Seconds now) const;

 private:
  void Count(const Item& item, int sign);

  const SizeClasses& classes_;
  StoreStats stats_;
  OldestUses oldest_uses_{};
  std::array<uint32_t, KeyPrefixes::kIds> items_by_prefix_{};
};

}  // namespace sherwood::store
