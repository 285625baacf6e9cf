#pragma once

#include "policies/interface/policy.h"

namespace sherwood::policies {

// LAP (Wang et al.): rank partitions by the shadow hits that a granule earns, where each shadow
// stands for all the rest of the cache. The last gives a granule to the first, the second last to
// the second, and so on while the gap is worth a move.
std::unique_ptr<Policy> MakeLap(const PolicyOptions& options);

}  // namespace sherwood::policies
