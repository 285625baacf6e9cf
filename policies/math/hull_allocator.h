#pragma once

#include <span>
#include <vector>

#include "policies/interface/reuse_profile.h"

namespace sherwood::policies {

// A miss curve's lower hull, and the bounds on its size.
struct BoundedHull {
  MissCurve hull;
  double min_bytes = 0;
  double max_bytes = 0;
};

// The sizes that save the most misses with that much memory. Greedy by marginal utility: memory
// goes to the steepest stretches of the hulls. Memory that would save nothing is not given out.
std::vector<double> AllocateAlongHulls(std::span<const BoundedHull> hulls, double memory_bytes);

}  // namespace sherwood::policies
