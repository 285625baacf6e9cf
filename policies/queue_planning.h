#pragma once

#include <array>
#include <span>

#include "policies/group_curves.h"

namespace sherwood {

// How many bytes a partition gives to each of its groups.
class GroupSizes {
 public:
  double& of(const GroupCurve& group) { return bytes_[group.band][group.proven ? 1 : 0]; }
  double Sum() const;
  // Goes that share of the way to `goal` times `scale`.
  void MoveTowards(const GroupSizes& goal, double scale, double step);

  // The queues that give the groups these sizes. The curves tell where a queue has to be split.
  QueuePlan ToPlan(std::span<const GroupCurve> groups, std::span<const QueueReading> queues) const;

 private:
  std::array<std::array<double, 2>, kLastBand + 1> bytes_{};
};

}  // namespace sherwood
