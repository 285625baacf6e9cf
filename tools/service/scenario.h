#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "tools/service/traffic.h"

namespace sherwood::tools {

// The first part of a run warms the cache and is not judged.
inline constexpr double kServiceWarmupShare = 0.25;

// What happens to the backends in the course of a run.
struct Scenario {
  static std::vector<std::string_view> Names();
  // These throw UserError for an unknown name.
  static size_t DefaultSeconds(std::string_view name);
  // A shorter run has steeper spikes and ramps, while the cache keeps its own pace.
  static Scenario Make(std::string_view name, size_t seconds, uint64_t seed);

  // For each second and backend: 0 is its normal speed, and 1 its tightest limit.
  std::vector<std::array<double, kServiceBackends>> strain;
  // No key of this backend is ever read twice.
  std::optional<size_t> uncacheable;
};

}  // namespace sherwood::tools
