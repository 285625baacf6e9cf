#include "controller/baseline/strata.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <unordered_map>

namespace sherwood::controller {
namespace {

constexpr uint8_t kMaxLevel = 28;

}  // namespace

std::vector<size_t> Strata::Follow(const partition::Table& table, size_t max_keys_inside) {
  // A stratum needs a few dozen keys to tell anything.
  const size_t max_strata = std::min<size_t>(max_keys_inside / 48, 256);
  max_keys_inside_ = max_keys_inside;
  if (strata_.empty()) {
    // A first guess, for items of 1 KiB.
    const auto level =
        static_cast<uint8_t>(std::bit_width(table.memory_bytes() / kKiB / max_keys_inside));
    strata_.push_back({.level = level, .compared_level = level});
  }
  // A new partition's keys were `default`'s until now.
  Stratum inherited = Of(kDefaultPartition);

  std::unordered_map<uint64_t, size_t> known;
  for (size_t i = 1; i < strata_.size(); ++i) {
    if (const std::optional<uint64_t> identity = std::exchange(strata_[i].identity, std::nullopt))
      known[*identity] = i;
  }
  ids_.clear();
  index_by_id_.clear();
  for (const partition::Partition& each : table.partitions()) {
    ids_.push_back(each.id);
    if (each.id >= index_by_id_.size()) index_by_id_.resize(each.id + 1);
    const auto found = known.find(each.identity);
    if (found == known.end()) continue;
    strata_[found->second].identity = each.identity;
    index_by_id_[each.id] = static_cast<uint16_t>(found->second);
  }
  std::vector<size_t> fresh;
  size_t free = 1;
  for (const partition::Partition& each : table.partitions()) {
    while (free < strata_.size() && strata_[free].identity) ++free;
    if (index_by_id_[each.id] != 0 || free >= max_strata) continue;
    if (free == strata_.size()) strata_.emplace_back();
    inherited.identity = each.identity;
    strata_[free] = inherited;
    index_by_id_[each.id] = static_cast<uint16_t>(fresh.emplace_back(free));
  }
  Publish();
  return fresh;
}

bool Strata::Review(std::span<size_t> keys_inside, size_t max_samples, store::Tick horizon) {
  std::vector<size_t> samples;
  for (Stratum& each : strata_) {
    samples.push_back(std::exchange(each.samples, 0));
    if (horizon > each.lowered_at) each.compared_level = each.level;
  }
  const auto sum = [](std::span<const size_t> counts) {
    return std::reduce(counts.begin(), counts.end());
  };

  bool raised = false;
  for (const auto& [counts, max] :
       {std::pair(keys_inside, max_keys_inside_), std::pair(std::span(samples), max_samples)}) {
    while (sum(counts) > max) {
      const size_t largest = std::ranges::max_element(counts) - counts.begin();
      Stratum& stratum = strata_[largest];
      stratum.level = std::min<uint8_t>(stratum.level + 1, kMaxLevel);
      stratum.compared_level = std::max(stratum.compared_level, stratum.level);
      keys_inside[largest] /= 2;
      samples[largest] /= 2;
      raised = true;
    }
  }

  // A stratum that is far below the largest, or below the budget, doubles until it has a quarter of
  // it.
  const size_t fair_keys =
      std::max(std::ranges::max(keys_inside), max_keys_inside_ - sum(keys_inside)) / 2;
  bool lowered = false;
  for (size_t i = 0; i < strata_.size() && !raised; ++i) {
    Stratum& stratum = strata_[i];
    if (horizon <= stratum.lowered_at || keys_inside[i] == 0) continue;
    for (; stratum.level > 0 && 2 * keys_inside[i] < fair_keys &&
           4 * (sum(samples) + samples[i]) < max_samples;
         --stratum.level) {
      keys_inside[i] *= 2;
      samples[i] *= 2;
      stratum.lowered_at = control_.clock().tick();
      lowered = true;
    }
  }
  if (raised || lowered) Publish();
  return raised;
}

void Strata::Publish() {
  for (const PartitionId id : ids_)
    control_.SetSampledShare(store::SampleFeed::kBaseline, id, std::ldexp(1, -Of(id).level));
}

}  // namespace sherwood::controller
