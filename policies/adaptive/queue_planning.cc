#include "policies/adaptive/queue_planning.h"

#include <algorithm>
#include <cmath>

namespace sherwood::policies {
namespace {

// Below kUnsegmented, where items that are read would go round in probation again.
constexpr double kMaxProbation = 0.99;

struct BandState {
  double probation_bytes = 0;  // planned
  double bytes = 0;
  double protected_bytes = 0;  // held now
  const SegmentCurve* probation = nullptr;
  const SegmentCurve* proven = nullptr;
};

double Slope(const MissCurve& curve, size_t from, size_t to) {
  to = std::min(to, curve.size() - 1);
  if (from >= to) return 0;
  return (curve[from].misses - curve[to].misses) / (curve[to].bytes - curve[from].bytes + 1);
}

// Between two points of the hull, the curve itself may lie far above it. Then it is better to keep
// some of the new items as long as the far point asks, and the rest as briefly as the near one.
void CrossCliff(const BandState& band, store::BandPlan& plan) {
  constexpr double kGoodEnough = 0.7;  // of what the hull gains
  constexpr double kMargin = 1.06;     // falling short of the far point would lose everything
  const MissCurve& curve = band.probation->curve;
  const auto far = std::ranges::find_if(band.probation->hull, [&](size_t point) {
    return curve[point].bytes > band.probation_bytes;
  });
  if (far == band.probation->hull.end()) return;
  const size_t near = *(far - 1);
  const CurvePoint& from = curve[near];
  const CurvePoint& to = curve[*far];
  double kept = (band.probation_bytes - from.bytes) / (to.bytes - from.bytes);
  const double hull_gain = kept * (from.misses - to.misses);
  if (from.misses - MissesAt(curve, band.probation_bytes) >= kGoodEnough * hull_gain) return;

  // In a loop, the proven items stand at the same cliff, and each one promoted would push another
  // over it. So they may take most of this memory, and new items get what they have yet to take.
  double long_bytes = kept * to.bytes;
  if (band.proven != nullptr &&
      Slope(band.proven->curve, near, *far) >= kGoodEnough * Slope(curve, near, *far)) {
    constexpr double kLeftForNewItems = 0.1;
    long_bytes *= kLeftForNewItems;
    const double room = band.bytes - band.protected_bytes - from.bytes;
    kept = std::clamp(room / (to.bytes - from.bytes), kept * kLeftForNewItems, kept);
  }
  const double left_bytes = (1 - kept) * from.bytes;
  plan.left_keys = static_cast<float>(1 - kept / kMargin);
  plan.left_share = static_cast<float>(left_bytes / band.bytes);
  plan.probation_share =
      static_cast<float>(std::min(long_bytes / (band.bytes - left_bytes + 1), kMaxProbation));
  plan.left_is_bypass = true;
}

}  // namespace

double SegmentSizes::Sum() const {
  double sum = 0;
  for (const auto& [probation, proven] : bytes_) sum += probation + proven;
  return sum;
}

void SegmentSizes::MoveTowards(const SegmentSizes& goal, double scale, double step) {
  for (store::Band band = 0; band <= store::kLastBand; ++band) {
    for (const size_t side : {0, 1}) {
      const double bytes = std::lerp(bytes_[band][side], goal.bytes_[band][side] * scale, step);
      bytes_[band][side] = bytes < 1 ? 0 : bytes;
    }
  }
}

store::QueuePlan SegmentSizes::ToPlan(std::span<const SegmentCurve> groups,
                                      std::span<const store::QueueReading> queues) const {
  std::array<BandState, store::kLastBand + 1> bands{};
  for (const SegmentCurve& group : groups) {
    (group.proven ? bands[group.band].proven : bands[group.band].probation) = &group;
  }
  for (const store::QueueReading& queue : queues) {
    bands[queue.band].protected_bytes += static_cast<double>(queue.protected_bytes);
  }
  const double all_bytes = Sum();
  store::QueuePlan plan;
  for (store::Band number = 0; number <= store::kLastBand; ++number) {
    BandState& band = bands[number];
    band.probation_bytes = bytes_[number][0];
    band.bytes = bytes_[number][0] + bytes_[number][1];
    if (band.bytes == 0) continue;
    const double probation_share = std::min(band.probation_bytes / band.bytes, kMaxProbation);
    plan.push_back(
        {number, static_cast<float>(band.bytes / all_bytes), static_cast<float>(probation_share)});
    if (band.probation != nullptr) CrossCliff(band, plan.back());
  }
  return plan;
}

}  // namespace sherwood::policies
