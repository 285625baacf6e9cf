#pragma once

#include "policies/interface/policy.h"

namespace sherwood::policies {

// Equal query P99s, after LAMA++ in the RobinHood paper: tax every partition, and share the
// proceeds by how far each one's query P99 is above the mean. It knows nothing of requests.
std::unique_ptr<Policy> MakeLama(const PolicyOptions& options);

}  // namespace sherwood::policies
