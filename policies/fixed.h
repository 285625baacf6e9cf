#pragma once

#include "policies/interface/policy.h"

namespace sherwood::policies {

// The baselines, which move nothing. `static` keeps the sizes that it finds.
std::unique_ptr<Policy> MakeStatic(const PolicyOptions& options);
// `shared` runs one queue for all, as memcached does, and still counts by partition.
std::unique_ptr<Policy> MakeShared(const PolicyOptions& options);

}  // namespace sherwood::policies
