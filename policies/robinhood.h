#pragma once

#include "policies/interface/policy.h"

namespace sherwood::policies {

// RobinHood (Berger et al., OSDI 2018): tax every partition, then share the proceeds among the
// backends that hold up requests near the P99.
std::unique_ptr<Policy> MakeRobinHood(const PolicyOptions& options);

}  // namespace sherwood::policies
