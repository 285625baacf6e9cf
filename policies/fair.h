#pragma once

#include "policies/interface/policy.h"

namespace sherwood::policies {

// Equal miss ratios, after FAIR++ in the RobinHood paper: tax every partition, and share the
// proceeds by how far each one's miss ratio is above the mean.
std::unique_ptr<Policy> MakeFair(const PolicyOptions& options);

}  // namespace sherwood::policies
