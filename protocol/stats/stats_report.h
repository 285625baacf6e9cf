#pragma once

#include "protocol/stats/command_counts.h"
#include "protocol/stats/watchers.h"
#include "protocol/wire/host.h"
#include "store/stats/store_stats.h"

namespace sherwood::protocol {

// Our figures under the names that memcached's tools read.

// Counts are since the last `stats reset`.
struct StatsReading {
  CommandTotals commands;
  store::StoreStats store;
  Watchers::Counts watch;
};

// `stats`: the Host's part, followed by the commands' and the store's.
StatList GeneralStats(StatList server, const StatsReading& reading);
StatList SlabStats(const StatsReading& reading);
StatList ItemStats(const StatsReading& reading);

// The reply to `stats detail dump`, with its END line.
std::string DescribePrefixes(const PrefixTable& prefixes);

}  // namespace sherwood::protocol
