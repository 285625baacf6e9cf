#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "base/units.h"

namespace sherwood::policies {

inline constexpr std::string_view kDefaultPolicy = "adaptive";
// RobinHood's share of each partition in a round, which the other policies that tax take too.
inline constexpr double kUsualTaxRate = 0.01;

// Every name that --policy takes.
std::vector<std::string_view> PolicyNames();

// The policies' knobs. A zero stands for a default that scales with the cache.
struct PolicyOptions {
  // The share of its memory that each partition pays in a round.
  double robinhood_tax = kUsualTaxRate;
  // The reads between rounds of `p99`.
  uint64_t p99_reads = 100'000;
  // What one shadow hit earns.
  Bytes cliffhanger_credit_bytes = 0;
  bool cliffhanger_scaling = true;
  // New items join a queue in its middle, and reach its top with a hit.
  bool cliffhanger_midpoint = false;
  // What a pair of partitions trades in a round.
  Bytes lap_granule_bytes = 0;
  // The misses between rounds.
  uint64_t lap_trigger_misses = 0;
  // The least gap in shadow hits per granule for which a pair trades.
  double lap_threshold = 0;

  bool operator==(const PolicyOptions&) const = default;
};

}  // namespace sherwood::policies
