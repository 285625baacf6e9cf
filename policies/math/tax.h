#pragma once

#include <span>

#include "policies/interface/snapshot.h"

namespace sherwood::policies {

// More memory is wasted on a partition that has not filled what it has: RobinHood's rule is that
// it may leave unused at most 30% of what it uses.
bool CanGrow(const PartitionSnapshot& partition);

// Taxes every partition at that rate, and shares the proceeds by their claims among those that can
// grow. What no claimant can take is never collected.
Targets TaxAndShare(const Snapshot& now, double tax_rate, std::span<const double> claims);

}  // namespace sherwood::policies
