#pragma once

#include <array>
#include <vector>

#include "tools/service/scenario.h"
#include "tools/service/traffic.h"
#include "tools/sim/virtual_cache.h"

namespace sherwood::tools {

inline constexpr Bytes kServiceMemoryBytes = 8 * kMiB;
inline constexpr double kServiceGoalMs = 150;

// As in the paper, the P99 of the last minute is taken every five seconds.
struct ServiceObservation {
  double at_seconds = 0;
  double p99_ms = 0;
  std::array<Bytes, kServiceBackends> used_bytes{};
};

// The figures leave the warm-up out, and the observations do not.
struct ServiceResult {
  double over_goal_share = 0;
  double mean_p99_ms = 0;
  double worst_p99_ms = 0;
  double miss_ratio = 0;
  std::vector<ServiceObservation> observations;
};

// Plays an application server with its cache, in front of backends that queue. It pushes its
// requests to the controller every second. The setup gets a partition for each backend, unless it
// names some. The traffic must last as long as the scenario, or longer. The same arguments give
// the same result.
ServiceResult RunService(const ServiceTraffic& traffic, const Scenario& scenario, CacheSetup setup);

}  // namespace sherwood::tools
