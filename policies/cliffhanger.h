#pragma once

#include "policies/policy.h"

namespace sherwood {

// Cliffhanger (Cidon et al., NSDI 2016): each shadow hit earns its queue a credit at the others'
// expense, so memory climbs to where the hit curve is steepest.
std::unique_ptr<Policy> MakeCliffhanger(const PolicyOptions& options);

}  // namespace sherwood
