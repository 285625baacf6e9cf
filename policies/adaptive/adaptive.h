#pragma once

#include "policies/interface/policy.h"

namespace sherwood::policies {

// Sherwood's own policy. It ranks items by the hits that they can be expected to earn per byte, and
// the partitions' sizes follow from that. A partition's items count for more while it misses more
// than in the baseline, or holds up slow requests.
std::unique_ptr<Policy> MakeAdaptive(const PolicyOptions& options);

}  // namespace sherwood::policies
