#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "store/items/access_clock.h"
#include "store/memory/arena.h"
#include "store/memory/item_view.h"

namespace sherwood::store {

// Ranks items for a warm restart, from 0 for the coldest: by heat, and within one heat by the time
// of the last use. Each rank holds about 1/kQuantiles of the bytes, or more where items tie.
// Thread-safe, while there is no traffic.
class HeatRanks {
 public:
  static constexpr size_t kQuantiles = 64;
  // Two heats never share a rank.
  static constexpr size_t kCount = kQuantiles + ItemView::kMaxHeat;

  // Finds the quantiles in a sample of these pages, which hold the items' heads.
  HeatRanks(Arena& arena, Moment now, std::span<const PageId> head_pages);

  size_t Of(const ItemView& item) const;

 private:
  // Higher for a hotter item.
  uint64_t ScoreOf(const ItemView& item) const;

  const Moment now_;
  std::vector<uint64_t> lowest_scores_;  // of each rank but the first, rising
};

}  // namespace sherwood::store
