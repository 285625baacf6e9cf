#pragma once

#include "policies/interface/policy.h"

namespace sherwood::policies {

// RobinHood's forerunner (Berger et al., NSDI 2017 poster): after every so many reads, the
// partition with the lowest query P99 gives 1% of its memory to the one with the highest.
std::unique_ptr<Policy> MakeP99(const PolicyOptions& options);

}  // namespace sherwood::policies
