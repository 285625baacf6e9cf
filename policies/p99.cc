#include "policies/p99.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "policies/math/tax.h"

namespace sherwood::policies {
namespace {

class P99Transfer : public Policy {
 public:
  explicit P99Transfer(uint64_t reads) : reads_(reads) {}

  Pace PaceFor(const CacheSummary& /*cache*/) const override { return {.reads = reads_}; }

  Targets Plan(const Snapshot& now) override {
    constexpr double kMovedShare = 0.01;
    // Backends in one group have one P99. Then the one that misses most stands for the group.
    const auto rank = [](const PartitionSnapshot* each) {
      return std::pair(each->query_p99_ms, each->misses);
    };
    const PartitionSnapshot* giver = nullptr;
    const PartitionSnapshot* taker = nullptr;
    for (const PartitionSnapshot& each : now.partitions) {
      if (each.query_p99_ms == 0) continue;
      const bool can_give = each.target_bytes >= each.min_bytes + 1;
      const bool can_take = each.target_bytes + 1 <= each.max_bytes && CanGrow(each);
      if (can_give && (giver == nullptr || rank(&each) < rank(giver))) giver = &each;
      if (can_take && (taker == nullptr || rank(&each) > rank(taker))) taker = &each;
    }
    Targets targets = now.CurrentTargets();
    if (giver == nullptr || taker == nullptr || giver->query_p99_ms >= taker->query_p99_ms) {
      return targets;
    }
    const double moved =
        std::min({kMovedShare * giver->target_bytes, giver->target_bytes - giver->min_bytes,
                  taker->max_bytes - taker->target_bytes});
    giver_ = giver - now.partitions.data();
    targets[giver_] -= moved;
    targets[taker - now.partitions.data()] += moved;
    return targets;
  }

  std::string Explain(const Snapshot& now, size_t partition) const override {
    return fmt::format("its query P99 of {:.4g} ms is the {}",
                       now.partitions[partition].query_p99_ms,
                       partition == giver_ ? "lowest" : "highest");
  }

 private:
  const uint64_t reads_;
  size_t giver_ = 0;
};

}  // namespace

std::unique_ptr<Policy> MakeP99(const PolicyOptions& options) {
  return std::make_unique<P99Transfer>(options.p99_reads);
}

}  // namespace sherwood::policies
