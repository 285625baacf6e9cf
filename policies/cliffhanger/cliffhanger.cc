#include "policies/cliffhanger/cliffhanger.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <unordered_map>

#include "base/fair_shares.h"
#include "policies/cliffhanger/cliff_scaler.h"
#include "policies/math/hill_climb.h"

namespace sherwood::policies {
namespace {

// The paper's shadows are short and all of one length, so their hits measure the slope. Ours reach
// further: a hit beyond that length counts for less, in proportion to the memory it would take.
double SlopeHits(const store::QueueReading& queue) {
  constexpr size_t kLastFullBin = store::kDepthBins - 5;  // 1/16 of the cache
  double sum = 0;
  for (size_t bin = 0; bin < store::kDepthBins; ++bin) {
    sum += queue.shadow_hits[bin] /
           static_cast<double>(1U << (std::max(bin, kLastFullBin) - kLastFullBin));
  }
  return sum;
}

double SlopeHits(const PartitionSnapshot& partition) {
  double sum = 0;
  for (const store::QueueReading& queue : partition.queues) sum += SlopeHits(queue);
  return sum;
}

std::vector<const store::QueueReading*> HalvesOf(const PartitionSnapshot& partition,
                                                 store::Band band) {
  std::vector<const store::QueueReading*> halves;
  for (const store::QueueReading& queue : partition.queues) {
    if (queue.band == band) halves.push_back(&queue);
  }
  return halves;
}

// The bands that a partition has, with their shares. One that is new starts with its part of the
// bytes coming in, or with what it already holds. Without a reuse profile to tell that, the
// partition stays one queue.
store::QueuePlan BandsOf(const PartitionSnapshot& partition, store::QueuePlan plan) {
  if (!partition.reuse) return store::QueuePlan(1);
  const auto& inflow = partition.reuse->inflow_bytes;
  const double all_inflow = std::reduce(inflow.begin(), inflow.end(), 0.0);
  if (all_inflow == 0) return plan.empty() ? store::QueuePlan(1) : plan;
  std::erase_if(plan, [](const store::BandPlan& band) { return band.band == store::kAllSizes; });
  for (store::Band band = 1; band <= store::kLastBand; ++band) {
    if (inflow[band] == 0 || std::ranges::find(plan, band, &store::BandPlan::band) != plan.end())
      continue;
    double held_bytes = 0;
    for (const store::QueueReading* half : HalvesOf(partition, band))
      held_bytes += static_cast<double>(half->used_bytes);
    const double share =
        std::max(inflow[band] / all_inflow, held_bytes / (partition.used_bytes + 1));
    plan.push_back({.band = band, .share = static_cast<float>(share)});
  }
  float sum = 0;
  for (const store::BandPlan& band : plan) sum += band.share;
  for (store::BandPlan& band : plan) band.share /= sum;
  return plan;
}

class Cliffhanger : public Policy {
 public:
  explicit Cliffhanger(const PolicyOptions& options) : options_(options) {}

  Pace PaceFor(const CacheSummary& cache) const override {
    return {.misses = cache.MissesPerRound(32)};
  }

  Targets Plan(const Snapshot& now) override {
    constexpr double kMaxMoved = 0.02;
    Targets targets(now.partitions.size());
    std::vector<store::QueuePlan> plans;
    std::vector<Climber> climbers;
    for (const PartitionSnapshot& partition : now.partitions) {
      plans.push_back(BandsOf(partition, QueuePlanOf(partition.identity)));
      for (const store::BandPlan& band : plans.back()) {
        climbers.push_back(ClimberFor(now, partition, band, plans.back().size()));
      }
    }
    const std::vector<double> sizes =
        Climb(climbers, kMaxMoved * static_cast<double>(now.cache.memory_bytes));

    std::vector<Share> shares;
    double assigned = 0;
    auto size = sizes.begin();
    for (size_t i = 0; i < targets.size(); ++i) {
      const PartitionSnapshot& partition = now.partitions[i];
      double bytes = 0;
      for (size_t band = 0; band < plans[i].size(); ++band) bytes += size[band];
      for (store::BandPlan& band : plans[i]) {
        if (bytes > 0) band.share = static_cast<float>(*size / bytes);
        ++size;
      }
      shares.push_back({bytes, partition.min_bytes, partition.max_bytes});
      assigned += partition.target_bytes;
    }
    const std::vector<double> parts = FairShares(assigned, shares);
    for (size_t i = 0; i < targets.size(); ++i) {
      // The sum of the shares is not exactly 1, which must not pass for a move.
      const double before = now.partitions[i].target_bytes;
      targets[i] = std::abs(parts[i] - before) < 1e-6 * before ? before : parts[i];
    }
    ScaleCliffs(now, targets, plans);
    plans_.clear();
    for (size_t i = 0; i < plans.size(); ++i)
      plans_[now.partitions[i].identity] = std::move(plans[i]);
    return targets;
  }

  std::string Explain(const Snapshot& now, size_t partition) const override {
    return fmt::format("{:.0f} shadow hits, at {:.0f} bytes of credit each",
                       SlopeHits(now.partitions[partition]), Credit(now));
  }

  store::QueuePlan QueuePlanOf(uint64_t identity) const override {
    const auto found = plans_.find(identity);
    return found == plans_.end() ? store::QueuePlan() : found->second;
  }

 private:
  double Credit(const Snapshot& now) const {
    const auto given = static_cast<double>(options_.cliffhanger_credit_bytes);
    return given != 0 ? given : 4 * now.cache.mean_item_bytes;
  }

  Climber ClimberFor(const Snapshot& now, const PartitionSnapshot& partition,
                     const store::BandPlan& band, size_t bands) const {
    const double bytes = partition.target_bytes * band.share;
    // A partition at a bound still trades between its bands, and is put back within it afterwards.
    const double floor = std::min(bytes, partition.target_bytes / 64 / static_cast<double>(bands));
    Climber climber{bytes, bands == 1 ? partition.min_bytes : floor, partition.max_bytes};
    for (const store::QueueReading* half : HalvesOf(partition, band.band)) {
      climber.credit_bytes += Credit(now) * SlopeHits(*half);
    }
    return climber;
  }

  void ScaleCliffs(const Snapshot& now, const Targets& targets, std::span<store::QueuePlan> plans) {
    Scalers kept;
    for (size_t i = 0; i < targets.size(); ++i) {
      const PartitionSnapshot& partition = now.partitions[i];
      for (store::BandPlan& band : plans[i]) {
        band = {band.band, band.share, options_.cliffhanger_midpoint ? 0.5F : store::kUnsegmented};
        if (!options_.cliffhanger_scaling || partition.items <= CliffScaler::kMinItems) continue;
        const std::pair key(partition.identity, band.band);
        CliffScaler& scaler = kept[key] = scalers_[key];
        const double bytes = targets[i] * band.share;
        scaler.Observe(HalvesOf(partition, band.band), bytes, now.cache.memory_bytes);
        const Split split = scaler.SplitFor(bytes);
        band.left_keys = static_cast<float>(split.left_keys);
        band.left_share = split.left_keys == 0 ? 0 : static_cast<float>(split.left_bytes / bytes);
      }
    }
    scalers_ = std::move(kept);
  }

  using Scalers = std::map<std::pair<uint64_t, store::Band>, CliffScaler>;
  const PolicyOptions options_;
  Scalers scalers_;
  std::unordered_map<uint64_t, store::QueuePlan> plans_;  // by identity
};

}  // namespace

std::unique_ptr<Policy> MakeCliffhanger(const PolicyOptions& options) {
  return std::make_unique<Cliffhanger>(options);
}

}  // namespace sherwood::policies
