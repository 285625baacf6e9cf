#include "policies/cliffhanger.h"

#include <fmt/format.h>

#include <algorithm>

#include "policies/hill_climb.h"

namespace sherwood {
namespace {

// The paper's shadows are short and all of one length, so their hits measure the slope. Ours reach
// further: a hit beyond that length counts for less, in proportion to the memory it would take.
double SlopeHits(const ShadowHits& hits) {
  constexpr size_t kLastFullBin = kDepthBins - 5;  // 1/16 of the cache
  double sum = 0;
  for (size_t bin = 0; bin < kDepthBins; ++bin) {
    sum += hits[bin] / static_cast<double>(1U << (std::max(bin, kLastFullBin) - kLastFullBin));
  }
  return sum;
}

double SlopeHits(const PartitionSnapshot& partition) {
  double sum = 0;
  for (const QueueReading& queue : partition.queues) sum += SlopeHits(queue.shadow_hits);
  return sum;
}

class Cliffhanger : public Policy {
 public:
  explicit Cliffhanger(const PolicyOptions& options) : options_(options) {}

  Pace PaceFor(const CacheSummary& cache) const override {
    return {.misses = cache.MissesPerRound(32)};
  }

  Targets Plan(const Snapshot& now) override {
    constexpr double kMostMoved = 0.02;
    std::vector<Climber> climbers;
    for (const PartitionSnapshot& each : now.partitions) {
      climbers.push_back(
          {each.target.bytes, each.min_bytes, each.max_bytes, Credit(now) * SlopeHits(each)});
    }
    const std::vector<double> sizes =
        Climb(climbers, kMostMoved * static_cast<double>(now.cache.memory_bytes));
    Targets targets = now.CurrentTargets();
    for (size_t i = 0; i < targets.size(); ++i) targets[i].bytes = sizes[i];
    return targets;
  }

  std::string Explain(const Snapshot& now, size_t partition) const override {
    double total = 0;
    for (const PartitionSnapshot& each : now.partitions) total += SlopeHits(each);
    return fmt::format("it had {:.0f} of the {:.0f} shadow hits",
                       SlopeHits(now.partitions[partition]), total);
  }

 private:
  double Credit(const Snapshot& now) const {
    const auto given = static_cast<double>(options_.cliffhanger_credit_bytes);
    return given != 0 ? given : 4 * now.cache.mean_item_bytes;
  }

  const PolicyOptions options_;
};

}  // namespace

std::unique_ptr<Policy> MakeCliffhanger(const PolicyOptions& options) {
  return std::make_unique<Cliffhanger>(options);
}

}  // namespace sherwood
