#pragma once

#include "partition/store_stats.h"
#include "protocol/command_counts.h"
#include "protocol/host.h"
#include "protocol/watchers.h"

namespace sherwood {

// Our figures under the names that memcached's tools read.

// Counts are since the last `stats reset`.
struct StatsSnapshot {
  CommandTotals commands;
  StoreStats store;
  Watchers::Counts watch;
};

// `now` with its counts taken from `baseline`. Gauges stay as they are.
StoreStats CountedSince(StoreStats now, const StoreStats& baseline);

// `stats`: the server's part, followed by ours.
StatList GeneralStats(StatList server, const StatsSnapshot& snapshot);
StatList SlabStats(const StatsSnapshot& snapshot);
StatList ItemStats(const StatsSnapshot& snapshot);

// The reply to `stats detail dump`, with its END line.
std::string DescribePrefixes(const PrefixTable& prefixes);

}  // namespace sherwood
