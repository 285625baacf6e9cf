#pragma once

#include <span>
#include <vector>

#include "policies/interface/baseline_signals.h"

namespace sherwood::policies {

// For each set of reuse ages, the hits per tick that an item of each class and age can still earn
// (after LHD: Beckmann et al., NSDI 2018). It is the best ratio of expected hits to expected time
// over any horizon, so an item ahead of a cliff is worth keeping for the hit that lies beyond.
std::vector<store::ByClassAndAge<float>> HitDensities(std::span<const ReuseAges> ages);

}  // namespace sherwood::policies
