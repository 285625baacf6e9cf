#pragma once

#include "policies/interface/policy.h"

namespace sherwood::policies {

// Utility-based cache partitioning (Qureshi and Patt, MICRO 2006). Each partition looks ahead along
// its miss curve for the step that saves most misses per byte, and the best step wins, until the
// memory is gone. Without curves, sizes hold.
std::unique_ptr<Policy> MakeUcp(const PolicyOptions& options);

}  // namespace sherwood::policies
