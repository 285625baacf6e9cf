#include "policies/robinhood.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "policies/shares.h"

namespace sherwood {
namespace {

// More memory is wasted on a partition that has not filled what it has.
bool CanGrow(const PartitionSnapshot& partition) {
  constexpr double kMostUnused = 0.3;
  return partition.target.bytes - partition.used_bytes <= kMostUnused * partition.used_bytes &&
         partition.target.bytes < partition.max_bytes;
}

class RobinHood : public Policy {
 public:
  explicit RobinHood(double tax_rate) : tax_rate_(tax_rate) {}

  Pace PaceFor(const CacheSummary& /*cache*/) const override {
    return {.period = std::chrono::seconds(5)};
  }

  Targets Plan(const Snapshot& now) override {
    std::vector<double> taxes;
    std::vector<Share> claims;
    for (const PartitionSnapshot& each : now.partitions) {
      const double above_minimum = std::max(0.0, each.target.bytes - each.min_bytes);
      taxes.push_back(std::min(tax_rate_ * each.target.bytes, above_minimum));
      claims.push_back({.weight = CanGrow(each) ? each.rbc : 0,
                        .most = each.max_bytes - each.target.bytes + taxes.back()});
    }
    Targets targets = now.CurrentTargets();
    const double proceeds = std::reduce(taxes.begin(), taxes.end());
    const std::vector<double> grants = Divide(proceeds, claims);
    const double granted = std::reduce(grants.begin(), grants.end());
    if (granted == 0) return targets;
    // What no claimant can take is never collected.
    for (size_t i = 0; i < targets.size(); ++i) {
      targets[i].bytes += grants[i] - taxes[i] * granted / proceeds;
      targets[i].bytes = std::min(targets[i].bytes, now.partitions[i].max_bytes);
    }
    return targets;
  }

  std::string Explain(const Snapshot& now, size_t partition) const override {
    const PartitionSnapshot& subject = now.partitions[partition];
    if (subject.rbc == 0) return "taxed: it holds up no slow requests";
    if (!CanGrow(subject)) return "taxed: it cannot use more memory yet";
    double total = 0;
    for (const PartitionSnapshot& each : now.partitions) total += each.rbc;
    return fmt::format("it holds up {:.0f}% of the slow requests", 100 * subject.rbc / total);
  }

 private:
  const double tax_rate_;
};

}  // namespace

std::unique_ptr<Policy> MakeRobinHood(const PolicyOptions& options) {
  return std::make_unique<RobinHood>(options.robinhood_tax);
}

}  // namespace sherwood
