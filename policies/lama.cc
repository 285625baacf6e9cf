#include "policies/lama.h"

#include <fmt/format.h>

#include <algorithm>

#include "policies/math/tax.h"

namespace sherwood::policies {
namespace {

double MeanQueryP99(const Snapshot& now) {
  double sum = 0;
  double count = 0;
  for (const PartitionSnapshot& each : now.partitions) {
    sum += each.query_p99_ms;
    count += each.query_p99_ms > 0 ? 1 : 0;
  }
  return count == 0 ? 0 : sum / count;
}

class Lama : public Policy {
 public:
  Pace PaceFor(const CacheSummary& /*cache*/) const override { return {.period = kRoundPeriod}; }

  Targets Plan(const Snapshot& now) override {
    // Equal latencies may differ from their mean in the last place.
    const double bar = MeanQueryP99(now) * (1 + 1e-9);
    std::vector<double> claims;
    for (const PartitionSnapshot& each : now.partitions) {
      claims.push_back(std::max(0.0, each.query_p99_ms - bar));
    }
    return TaxAndShare(now, kUsualTaxRate, claims);
  }

  std::string Explain(const Snapshot& now, size_t partition) const override {
    return fmt::format("its query P99 is {:.4g} ms, and the mean is {:.4g} ms",
                       now.partitions[partition].query_p99_ms, MeanQueryP99(now));
  }
};

}  // namespace

std::unique_ptr<Policy> MakeLama(const PolicyOptions& /*options*/) {
  return std::make_unique<Lama>();
}

}  // namespace sherwood::policies
