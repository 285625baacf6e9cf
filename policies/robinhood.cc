#include "policies/robinhood.h"

#include <fmt/format.h>

#include "policies/math/tax.h"

namespace sherwood::policies {
namespace {

class RobinHood : public Policy {
 public:
  explicit RobinHood(double tax_rate) : tax_rate_(tax_rate) {}

  Pace PaceFor(const CacheSummary& /*cache*/) const override { return {.period = kRoundPeriod}; }

  Targets Plan(const Snapshot& now) override {
    std::vector<double> blocking_counts;
    for (const PartitionSnapshot& each : now.partitions) blocking_counts.push_back(each.rbc);
    return TaxAndShare(now, tax_rate_, blocking_counts);
  }

  std::string Explain(const Snapshot& now, size_t partition) const override {
    const PartitionSnapshot& subject = now.partitions[partition];
    if (subject.rbc == 0) return "taxed: it holds up no slow requests";
    if (!CanGrow(subject)) return "taxed: it cannot use more memory yet";
    double total = 0;
    for (const PartitionSnapshot& each : now.partitions) total += each.rbc;
    return fmt::format("it holds up {:.0f}% of the slow requests, and had {:.0f}% of the memory",
                       100 * subject.rbc / total,
                       100 * subject.target_bytes / static_cast<double>(now.cache.memory_bytes));
  }

 private:
  const double tax_rate_;
};

}  // namespace

std::unique_ptr<Policy> MakeRobinHood(const PolicyOptions& options) {
  return std::make_unique<RobinHood>(options.robinhood_tax);
}

}  // namespace sherwood::policies
