#pragma once

#include "policies/interface/policy.h"

namespace sherwood::policies {

// Sherwood's own policy. It reads whole miss curves, one for each partition's new items and one for
// those that have earned a hit, by size band where sizes differ much. Memory goes to the steepest
// stretches of their concave hulls, and a queue that stops halfway up a cliff is split (Talus:
// Beckmann and Sanchez, HPCA 2015). With RBC, a miss counts for more where it holds up slow
// requests. Without curves it climbs hills, as `cliffhanger` does, or with RBC taxes and shares.
std::unique_ptr<Policy> MakeAdaptive(const PolicyOptions& options);

}  // namespace sherwood::policies
