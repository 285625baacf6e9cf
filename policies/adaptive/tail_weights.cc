#include "policies/adaptive/tail_weights.h"

#include <algorithm>
#include <cmath>

namespace sherwood::policies {

void TailWeights::Observe(const Snapshot& now) {
  constexpr double kRbcSeconds = 15;
  // Longer, as RBC is counted from the requests of the last half minute.
  constexpr double kTrafficSeconds = 30;
  // When RBC stops coming, its source has more likely failed than the backends have healed.
  constexpr double kForgetSeconds = 1800;
  constexpr double kForgotten = 1e-3;
  double all_rbc = 0;
  double all_misses = 0;
  double all_lookups = 0;
  for (const PartitionSnapshot& each : now.partitions) {
    all_rbc += each.rbc;
    all_misses += static_cast<double>(each.misses);
    all_lookups += static_cast<double>(each.hits + each.misses);
  }
  const bool has_rbc = all_rbc > 0 && !now.rbc_is_advisory;
  if (!has_rbc && strength_ < kForgotten) {
    *this = {};
    return;
  }
  // An exponential moving average.
  const auto follow = [&](double& mean, double latest, double seconds) {
    mean =
        std::lerp(mean, latest, -std::expm1(-now.seconds / (has_rbc ? seconds : kForgetSeconds)));
  };
  follow(strength_, has_rbc ? 1 : 0, kRbcSeconds);
  std::unordered_map<uint64_t, Shares> followed;
  for (const PartitionSnapshot& each : now.partitions) {
    const Shares latest{
        .misses = static_cast<double>(each.misses) / std::max(all_misses, 1.0),
        .lookups = static_cast<double>(each.hits + each.misses) / std::max(all_lookups, 1.0)};
    Shares shares = shares_.try_emplace(each.identity, latest).first->second;
    const double rbc = has_rbc ? each.rbc / all_rbc : 0;
    follow(shares.rbc, rbc, kRbcSeconds);

    if (has_rbc && all_misses > 0) {
      follow(shares.misses, latest.misses, kTrafficSeconds);
      follow(shares.lookups, latest.lookups, kTrafficSeconds);
    }
    followed.emplace(each.identity, shares);
  }
  shares_ = std::move(followed);
}

// weight = (1 + 2.5 * share of the RBC / share of the misses) ^ 2
//
// The power is above 1 because a backend that gets fewer misses also serves each of them faster.
double TailWeights::WeightOf(uint64_t identity) const {
  constexpr double kTailWorth = 2.5;
  constexpr double kCongestionPower = 2;
  // The next backend to slow down can refill only as fast as it misses. So this much RBC is spread
  // over all partitions, which keeps their hottest items.
  constexpr double kSpreadRbc = 0.05;
  constexpr double kMinShare = 0.001;
  const auto found = shares_.find(identity);
  if (found == shares_.end()) return 1;
  const Shares& shares = found->second;
  const double spread = strength_ * kSpreadRbc / static_cast<double>(shares_.size());
  // Lookups count too, or a partition that never misses would outweigh all that hold up requests.
  const double rbc_per_miss = shares.rbc / (shares.misses + kMinShare) +
                              spread / (shares.misses + shares.lookups / 10 + kMinShare);
  return std::pow(1 + kTailWorth * rbc_per_miss, kCongestionPower);
}

}  // namespace sherwood::policies
