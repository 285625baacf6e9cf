#pragma once

#include <string>
#include <vector>

#include "partition/table.h"

namespace sherwood::partition {

// Gives the partitions that were discovered by shape the names that their patterns call for. If
// the operator has made a partition of that name and not said which keys it takes, it gets the
// patterns, and the discovered one goes.
void NameDiscoveredPartitions(Table& table);

// What discovery did between two tables, as lines for the log.
std::vector<std::string> DescribeDiscoveries(const Table& before, const Table& after);

}  // namespace sherwood::partition
