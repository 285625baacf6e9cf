#include "store/eviction/heat_ranks.h"

#include <algorithm>
#include <utility>

#include "store/memory/slabs.h"

namespace sherwood::store {

HeatRanks::HeatRanks(Arena& arena, Moment now, std::span<const PageId> head_pages) : now_(now) {
  constexpr size_t kSampledPages = 1024;
  constexpr size_t kSampledPerPage = 16;
  std::vector<std::pair<uint64_t, Bytes>> sample;  // a score, and the bytes that it stands for
  Bytes total = 0;
  std::vector<Ref> heads;
  for (size_t i = 0; i < head_pages.size(); i += head_pages.size() / kSampledPages + 1) {
    ListUsedSlots(arena, head_pages[i], heads);
    const size_t stride = heads.size() / kSampledPerPage + 1;
    for (size_t slot = 0; slot < heads.size(); slot += stride) {
      const ItemView item(arena, Item::At(arena, heads[slot]));
      const Bytes bytes = Footprint(arena.classes(), item.item()) * stride;
      total += sample.emplace_back(ScoreOf(item), bytes).second;
    }
  }
  std::ranges::sort(sample);
  Bytes colder = 0;
  for (const auto& [score, bytes] : sample) {
    if (colder * kQuantiles / total > lowest_scores_.size()) lowest_scores_.push_back(score);
    colder += bytes;
  }
  for (uint64_t heat = 1; heat <= ItemView::kMaxHeat; ++heat) lowest_scores_.push_back(heat << 32);
  std::ranges::sort(lowest_scores_);
}

size_t HeatRanks::Of(const ItemView& item) const {
  return std::ranges::upper_bound(lowest_scores_, ScoreOf(item)) - lowest_scores_.begin();
}

uint64_t HeatRanks::ScoreOf(const ItemView& item) const {
  return static_cast<uint64_t>(item.heat()) << 32 | ~AccessClock::EpochsSince(item.stamp(), now_);
}

}  // namespace sherwood::store
