#pragma once

#include <vector>

#include "policies/interface/reuse_profile.h"

namespace sherwood::policies {

// What memory earns if it goes to one segment of one queue: probation, or the proven items.
struct SegmentCurve {
  store::Band band = store::kAllSizes;
  bool proven = false;
  double inflow_bytes = 0;
  // Misses count down from 0. Each point keeps the group's items for one more bin of distance.
  MissCurve curve;
  std::vector<size_t> hull;
};

// Takes a partition's reuse profile apart, by size band too if `banded`. The groups share one LRU
// stack, so the memory that a group needs to reach some depth is its part of the stack above that.
std::vector<SegmentCurve> SegmentCurves(const ReuseProfile& profile, bool banded,
                                        Bytes cache_bytes);

// How unequal the sizes of the items coming in are: the standard deviation of their logarithm to
// base 2.
double SizeSpread(const ReuseProfile& profile);

}  // namespace sherwood::policies
