#include "policies/ucp.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/fair_shares.h"

namespace sherwood::policies {
namespace {

struct Step {
  double utility = 0;  // misses saved per byte
  double bytes = 0;
};

Step LookAhead(const MissCurve& curve, double size, double most) {
  const double misses = MissesAt(curve, size);
  Step best;
  for (const CurvePoint& point : curve) {
    const double end = std::min(point.bytes, most);
    if (end < size + 1) continue;
    const double saved = misses - (end == point.bytes ? point.misses : MissesAt(curve, end));
    if (saved / (end - size) > best.utility) best = {saved / (end - size), end - size};
    if (end == most) break;
  }
  return best;
}

class Ucp : public Policy {
 public:
  Pace PaceFor(const CacheSummary& cache) const override {
    return {.misses = cache.MissesPerRound(8)};
  }

  Targets Plan(const Snapshot& now) override {
    Targets targets = now.CurrentTargets();
    if (!now.has_curves()) return targets;
    auto balance = static_cast<double>(now.cache.memory_bytes);
    for (const PartitionSnapshot& each : now.partitions) balance -= each.min_bytes;
    std::vector<MissCurve> curves;
    std::vector<Share> shares;
    for (const PartitionSnapshot& each : now.partitions) {
      curves.push_back(LruCurve(*each.reuse, now.cache.memory_bytes));
      shares.push_back({each.target_bytes, each.min_bytes, each.max_bytes});
    }
    const auto look = [&](size_t i) {
      return LookAhead(curves[i], shares[i].min, std::min(shares[i].max, shares[i].min + balance));
    };
    std::vector<Step> steps;
    for (size_t i = 0; i < curves.size(); ++i) steps.push_back(look(i));
    for (;;) {
      const size_t winner = std::ranges::max_element(steps, {}, &Step::utility) - steps.begin();
      if (steps[winner].utility <= 0) break;
      if (steps[winner].bytes <= balance + 1) {
        shares[winner].min += steps[winner].bytes;
        balance -= steps[winner].bytes;
      }
      steps[winner] = look(winner);
    }
    // What saves no misses anywhere stays where it was.
    const std::vector<double> sizes =
        FairShares(static_cast<double>(now.cache.memory_bytes), shares);
    for (size_t i = 0; i < targets.size(); ++i) targets[i] = sizes[i];
    return targets;
  }

  std::string Explain(const Snapshot& now, size_t partition) const override {
    const PartitionSnapshot& subject = now.partitions[partition];
    const MissCurve curve = LruCurve(*subject.reuse, now.cache.memory_bytes);
    return fmt::format("lookahead: its best next step saved {:.3g} misses per MiB",
                       LookAhead(curve, subject.target_bytes, subject.max_bytes).utility * kMiB);
  }
};

}  // namespace

std::unique_ptr<Policy> MakeUcp(const PolicyOptions& /*options*/) {
  return std::make_unique<Ucp>();
}

}  // namespace sherwood::policies
