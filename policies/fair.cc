#include "policies/fair.h"

#include <fmt/format.h>

#include <algorithm>

#include "policies/math/tax.h"

namespace sherwood::policies {
namespace {

double MissRatio(const PartitionSnapshot& partition) {
  const uint64_t reads = partition.hits + partition.misses;
  return reads == 0 ? 0 : static_cast<double>(partition.misses) / static_cast<double>(reads);
}

double MeanMissRatio(const Snapshot& now) {
  double sum = 0;
  double count = 0;
  for (const PartitionSnapshot& each : now.partitions) {
    sum += MissRatio(each);
    count += each.hits + each.misses > 0 ? 1 : 0;
  }
  return count == 0 ? 0 : sum / count;
}

class Fair : public Policy {
 public:
  Pace PaceFor(const CacheSummary& cache) const override {
    return {.misses = cache.MissesPerRound(16)};
  }

  Targets Plan(const Snapshot& now) override {
    const double mean = MeanMissRatio(now);
    std::vector<double> claims;
    for (const PartitionSnapshot& each : now.partitions) {
      claims.push_back(std::max(0.0, MissRatio(each) - mean));
    }
    return TaxAndShare(now, kUsualTaxRate, claims);
  }

  std::string Explain(const Snapshot& now, size_t partition) const override {
    return fmt::format("its miss ratio is {:.3f}, and the mean is {:.3f}",
                       MissRatio(now.partitions[partition]), MeanMissRatio(now));
  }
};

}  // namespace

std::unique_ptr<Policy> MakeFair(const PolicyOptions& /*options*/) {
  return std::make_unique<Fair>();
}

}  // namespace sherwood::policies
