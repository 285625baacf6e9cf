#pragma once

#include "policies/interface/policy.h"

namespace sherwood::policies {

// Cliffhanger (Cidon et al., NSDI 2016). Each size band of each partition is a queue. A shadow hit
// earns its queue a credit at the others' expense, so memory climbs to where the hit curve is
// steepest, and a queue on a convex stretch of its curve is split to scale the cliff.
std::unique_ptr<Policy> MakeCliffhanger(const PolicyOptions& options);

}  // namespace sherwood::policies
