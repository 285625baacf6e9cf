#pragma once

#include <string>

#include "store/shard.h"

namespace sherwood::store {

// Checks that a shard's index, eviction order, slabs and counts agree with each other. Describes
// the first fault, or returns nothing. It visits every item, so it is for tests.
std::string AuditShard(Shard& shard) REQUIRES(shard.mutex());

}  // namespace sherwood::store
