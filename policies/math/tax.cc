#include "policies/math/tax.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/fair_shares.h"

namespace sherwood::policies {

bool CanGrow(const PartitionSnapshot& partition) {
  constexpr double kMaxUnused = 0.3;
  // One whose items are larger than its target looks empty, but it evicts.
  return partition.evictions > 0 ||
         partition.target_bytes - partition.used_bytes <= kMaxUnused * partition.used_bytes;
}

Targets TaxAndShare(const Snapshot& now, double tax_rate, std::span<const double> claims) {
  std::vector<double> taxes;
  std::vector<Share> shares;
  for (size_t i = 0; i < now.partitions.size(); ++i) {
    const PartitionSnapshot& each = now.partitions[i];
    const double above_minimum = std::max(0.0, each.target_bytes - each.min_bytes);
    taxes.push_back(std::min(tax_rate * each.target_bytes, above_minimum));
    shares.push_back({.weight = CanGrow(each) ? claims[i] : 0,
                      .max = each.max_bytes - each.target_bytes + taxes.back()});
  }
  Targets targets = now.CurrentTargets();
  const double proceeds = std::reduce(taxes.begin(), taxes.end());
  const std::vector<double> grants = FairShares(proceeds, shares);
  // A claimant that is filled to its maximum needs its own tax back before it gains anything.
  double gains = 0;
  double losses = 0;
  for (size_t i = 0; i < targets.size(); ++i) {
    (grants[i] > taxes[i] ? gains : losses) += std::abs(grants[i] - taxes[i]);
  }
  for (size_t i = 0; i < targets.size() && gains > 0 && losses > 0; ++i) {
    const double change = grants[i] - taxes[i];
    targets[i] += change > 0 ? change : change * gains / losses;
  }
  return targets;
}

}  // namespace sherwood::policies
