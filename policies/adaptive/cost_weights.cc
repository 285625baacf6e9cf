#include "policies/adaptive/cost_weights.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace sherwood::policies {
namespace {

// A wait counts as long from twice that of the fastest backend that has a fair part of the misses,
// and never under 2 ms: shorter ones are mostly the network's and the scheduler's. Waits are
// medians, because a busy client's rare long pauses would dominate a mean.
double LongWaitMs(const Snapshot& now, std::span<const BaselineFeedback* const> feedback) {
  double max_misses = 0;
  for (const BaselineFeedback* const each : feedback)
    max_misses = std::max(max_misses, each->baseline_misses());
  double fastest_ms = std::numeric_limits<double>::infinity();
  for (size_t i = 0; i < feedback.size(); ++i) {
    const double wait_ms = now.partitions[i].query_median_ms;
    if (wait_ms > 0 && feedback[i]->baseline_misses() >= max_misses / 20)
      fastest_ms = std::min(fastest_ms, wait_ms);
  }
  return std::max(2 * fastest_ms, 2.0);
}

}  // namespace

// weight = min((wait / long wait)^2, a cap). An integral controller moves the cap until the other
// partitions together have 1% fewer misses than in the baseline.
std::vector<double> CostWeights::Update(const Snapshot& now,
                                        std::span<const BaselineFeedback* const> feedback) {
  constexpr double kSpareShareKept = 0.01;
  constexpr double kGain = 3;
  const double long_wait_ms = LongWaitMs(now, feedback);
  std::vector<double> weights;
  double highest = 0;
  double others_excess = 0;
  double others_misses = 1;
  for (size_t i = 0; i < feedback.size(); ++i) {
    const double wait_ms = now.rbc_is_advisory ? now.partitions[i].query_median_ms : 0;
    const double log_weight =
        weights.emplace_back(2 * std::log(std::max(wait_ms / long_wait_ms, 1.0)));
    highest = std::max(highest, log_weight);
    if (log_weight > max_log_weight_) continue;  // it gains when the cap rises
    others_excess += feedback[i]->excess_misses();
    others_misses += feedback[i]->baseline_misses();
  }
  const double spare_share = -others_excess / others_misses - kSpareShareKept;
  max_log_weight_ = std::clamp(max_log_weight_ + kGain * spare_share * std::min(now.turnovers, 1.0),
                               0.0, highest);
  for (double& weight : weights) weight = std::exp(std::min(weight, max_log_weight_));
  return weights;
}

}  // namespace sherwood::policies
