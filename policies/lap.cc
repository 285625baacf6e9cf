#include "policies/lap.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace sherwood::policies {
namespace {

struct Rank {
  size_t partition;
  double hits_per_granule;
  double variance;  // of that, taking the hits as Poisson
  double unused_bytes;
};

class Lap : public Policy {
 public:
  explicit Lap(const PolicyOptions& options) : options_(options) {}

  Pace PaceFor(const CacheSummary& cache) const override {
    if (options_.lap_trigger_misses != 0) return {.misses = options_.lap_trigger_misses};
    return {.misses = cache.MissesPerRound(16)};
  }

  Targets Plan(const Snapshot& now) override {
    const double granule = Granule(now);
    std::vector<Rank> ranks;
    ranks.reserve(now.partitions.size());
    for (size_t i = 0; i < now.partitions.size(); ++i) ranks.push_back(RankOf(now, i, granule));
    // Of two that earn the same, the one with more to spare gives first.
    std::ranges::sort(ranks, [](const Rank& a, const Rank& b) {
      return std::pair(a.hits_per_granule, b.unused_bytes) >
             std::pair(b.hits_per_granule, a.unused_bytes);
    });

    Targets targets = now.CurrentTargets();
    for (size_t first = 0, end = ranks.size(); first + 1 < end;) {
      const Rank& taker = ranks[first];
      const Rank& giver = ranks[end - 1];
      const double room = now.partitions[taker.partition].max_bytes - targets[taker.partition];
      const double spare = targets[giver.partition] - now.partitions[giver.partition].min_bytes;
      if (room > 0 && spare > 0) {
        if (taker.hits_per_granule - giver.hits_per_granule <= Threshold(taker, giver)) break;
        const double moved = std::min({granule, room, spare});
        targets[taker.partition] += moved;
        targets[giver.partition] -= moved;
      }
      // One at its bound drops out, and leaves its partner to the next.
      if (room <= 0 || spare > 0) ++first;
      if (spare <= 0 || room > 0) --end;
    }
    return targets;
  }

  std::string Explain(const Snapshot& now, size_t partition) const override {
    return fmt::format("{:.3g} shadow hits per granule",
                       RankOf(now, partition, Granule(now)).hits_per_granule);
  }

 private:
  // The paper's is the largest likely item. Where items are small against the cache, that would
  // take millions of rounds, so it is at least 1/64 of an equal share.
  double Granule(const Snapshot& now) const {
    if (options_.lap_granule_bytes != 0) return static_cast<double>(options_.lap_granule_bytes);
    const double equal_share =
        static_cast<double>(now.cache.memory_bytes) / static_cast<double>(now.partitions.size());
    return std::max(now.cache.large_item_bytes, equal_share / 64);
  }

  static Rank RankOf(const Snapshot& now, size_t index, double granule) {
    const PartitionSnapshot& partition = now.partitions[index];
    const double shadow_bytes =
        std::max(static_cast<double>(now.cache.memory_bytes) - partition.target_bytes, granule);
    const double hits = partition.ShadowHitsWithin(shadow_bytes, now.cache.memory_bytes);
    const double per_granule = granule / shadow_bytes;
    return {index, hits * per_granule, hits * per_granule * per_granule,
            partition.target_bytes - partition.used_bytes};
  }

  // The paper's 5 suits its cache and its trigger. The default asks for more than chance gives.
  double Threshold(const Rank& taker, const Rank& giver) const {
    if (options_.lap_threshold != 0) return options_.lap_threshold;
    return 2 * std::sqrt(taker.variance + giver.variance);
  }

  const PolicyOptions options_;
};

}  // namespace

std::unique_ptr<Policy> MakeLap(const PolicyOptions& options) {
  return std::make_unique<Lap>(options);
}

}  // namespace sherwood::policies
