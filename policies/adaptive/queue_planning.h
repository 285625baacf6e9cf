#pragma once

#include <array>
#include <span>

#include "policies/adaptive/segment_curves.h"

namespace sherwood::policies {

// How many bytes a partition gives to each of its groups.
class SegmentSizes {
 public:
  double& of(const SegmentCurve& group) { return bytes_[group.band][group.proven ? 1 : 0]; }
  double Sum() const;
  // Goes that share of the way to `goal` times `scale`.
  void MoveTowards(const SegmentSizes& goal, double scale, double step);

  // The queues that give the groups these sizes. The curves tell where a queue has to be split.
  store::QueuePlan ToPlan(std::span<const SegmentCurve> groups,
                          std::span<const store::QueueReading> queues) const;

 private:
  std::array<std::array<double, 2>, store::kLastBand + 1> bytes_{};
};

}  // namespace sherwood::policies
