#include "policies/adaptive/adaptive.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "base/fair_shares.h"
#include "policies/adaptive/baseline_feedback.h"
#include "policies/adaptive/cost_weights.h"
#include "policies/adaptive/hit_density.h"
#include "policies/adaptive/tail_weights.h"

namespace sherwood::policies {
namespace {

constexpr double kRoundsPerTurnover = 16;
// A lost write may be a lost session, so a hit on a recent one counts as this many on fills.
constexpr double kRecentWriteWeight = 256;
// With fewer sampled lookups than this in the last few turnovers, a partition's losses could go
// unseen. It is then guarded: its items stay as long as in the baseline.
constexpr double kMinSamples = 150;
constexpr double kSampleMemoryTurnovers = 4;
// With RBC in charge, most new fills belong to backends that hold up nobody.
constexpr double kWindowTicksWithRbc = 2;

// The ranking decides the sizes, and the targets report them: each is at least what its partition
// holds, and the free memory is shared as before. They move only once a partition has outgrown its
// target by a tenth, or by 0.5% of the cache.
Targets TargetsThatFollowUse(const Snapshot& now) {
  const auto memory = static_cast<double>(now.cache.memory_bytes);
  bool is_outgrown = false;
  std::vector<Share> shares;
  for (const PartitionSnapshot& each : now.partitions) {
    const double used = std::min(each.used_bytes, each.max_bytes);
    is_outgrown |= used - each.target_bytes > std::min(memory / 200, each.target_bytes / 10);
    shares.push_back({each.target_bytes + 1, used, each.max_bytes});
  }
  if (!is_outgrown) return now.CurrentTargets();
  const std::vector<double> wanted = FairShares(memory, shares);
  for (size_t i = 0; i < shares.size(); ++i)
    shares[i] = {wanted[i] + 1, now.partitions[i].min_bytes, now.partitions[i].max_bytes};
  return FairShares(memory, shares);
}

class Adaptive : public Policy {
 public:
  Pace PaceFor(const CacheSummary& cache) const override {
    return {.period = kRoundPeriod, .misses = cache.MissesPerRound(kRoundsPerTurnover)};
  }

  Targets Plan(const Snapshot& now) override {
    tail_.Observe(now);
    ObserveBaseline(now);
    ranking_ = Rank(now);
    return targets_ = TargetsThatFollowUse(now);
  }

  std::string Explain(const Snapshot& now, size_t partition) const override {
    const PartitionSnapshot& subject = now.partitions[partition];
    const bool follows_rbc = tail_.strength() > 0;
    if (targets_[partition] < subject.target_bytes) {
      if (subject.used_bytes < 0.9 * targets_[partition])
        return "it gives up memory that it does not use";
      return follows_rbc ? "it gives way to items that do more for the tail"
                         : "it gives way to items that are newer or earn more hits per byte";
    }
    const PartitionState& state = states_.at(subject.identity);
    if (subject.used_bytes <= subject.target_bytes)
      return "it gains a share of the memory that is free";
    if (follows_rbc && subject.rbc > 0)
      return fmt::format("it gains by its RBC of {:.4g}", subject.rbc);
    if (state.cost_weight > 1)
      return fmt::format("it gains spare memory, as its misses are waited for {:.3g} ms",
                         subject.query_median_ms);
    if (state.feedback.weight() > 1) return "it gains so as to miss no more than in a shared cache";
    return "it gains as its items are newer or earn more hits per byte";
  }

  store::OrderKind order() const override { return store::OrderKind::kRanked; }
  std::shared_ptr<const store::Ranking> ranking() const override { return ranking_; }

 private:
  struct PartitionState {
    BaselineFeedback feedback;
    double samples = 0;
    double cost_weight = 1;
  };

  void ObserveBaseline(const Snapshot& now) {
    std::unordered_map<uint64_t, PartitionState> states;
    std::vector<const BaselineFeedback*> feedback;
    // Bytes are counted in items of the mean size, as the feedback expects misses.
    const double unit = now.cache.mean_item_bytes;
    Estimate excess_bytes;
    double missed_bytes = 0;
    for (const PartitionSnapshot& each : now.partitions) {
      PartitionState& state = states[each.identity] = states_[each.identity];
      state.feedback.Observe(static_cast<double>(each.misses), each.baseline.excess_misses,
                             now.turnovers);
      // Large items rank low for their size alone. Their weight starts near where it would have to
      // climb.
      if (state.samples < kMinSamples && each.items > 0) {
        state.feedback.RaiseTo(std::min(
            each.used_bytes / static_cast<double>(each.items) / unit / 4, kRecentWriteWeight / 2));
      }
      state.samples =
          state.samples * std::exp(-now.turnovers / kSampleMemoryTurnovers) + each.baseline.samples;
      feedback.push_back(&state.feedback);
      excess_bytes.value += each.baseline.excess_missed_bytes.value / unit;
      excess_bytes.variance += each.baseline.excess_missed_bytes.variance / unit / unit;
      missed_bytes += each.baseline.missed_bytes / unit;
    }
    bytes_feedback_.Observe(missed_bytes, excess_bytes, now.turnovers);
    const std::vector<double> cost_weights = costs_.Update(now, feedback);
    for (size_t i = 0; i < cost_weights.size(); ++i)
      states[now.partitions[i].identity].cost_weight = cost_weights[i];
    states_ = std::move(states);
  }

  // As RBC takes charge, the baseline's feedback and guards give way to it.
  std::shared_ptr<const store::Ranking> Rank(const Snapshot& now) const {
    const double rbc_strength = tail_.strength();
    auto ranking = std::make_shared<store::Ranking>();
    ranking->densities = HitDensities(now.ages);
    ranking->weight_per_byte = static_cast<float>(
        (std::pow(bytes_feedback_.weight(), 1 - rbc_strength) - 1) / now.cache.mean_item_bytes);
    ranking->window_ticks = std::lround(
        std::lerp(static_cast<double>(store::kWindowTicks), kWindowTicksWithRbc, rbc_strength));
    for (const PartitionSnapshot& each : now.partitions) {
      const PartitionState& state = states_.at(each.identity);
      const double fairness = std::pow(state.feedback.weight(), 1 - rbc_strength);
      // No weight helps a partition whose memory has gone to held writes.
      const bool needs_guard = state.samples < kMinSamples || fairness > kRecentWriteWeight;
      const double worth = state.cost_weight * tail_.WeightOf(each.identity);
      if (each.id >= ranking->partitions.size()) ranking->partitions.resize(each.id + 1);
      ranking->partitions[each.id] = {
          .table = each.ages_index,
          .weight = static_cast<float>(fairness * worth),
          .recent_write_weight = static_cast<float>(std::max(fairness, kRecentWriteWeight) * worth),
          .is_guarded = needs_guard && rbc_strength < 0.1};
    }
    return ranking;
  }

  std::unordered_map<uint64_t, PartitionState> states_;  // by identity
  BaselineFeedback bytes_feedback_;
  TailWeights tail_;
  CostWeights costs_;
  std::shared_ptr<const store::Ranking> ranking_ = std::make_shared<store::Ranking>();
  Targets targets_;
};

}  // namespace

std::unique_ptr<Policy> MakeAdaptive(const PolicyOptions& /*options*/) {
  return std::make_unique<Adaptive>();
}

}  // namespace sherwood::policies
