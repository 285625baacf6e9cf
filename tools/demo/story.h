#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>
#include <string_view>

#include "base/instant.h"

namespace sherwood::tools {

// A page shows many feed items, which fill a shared cache, two users and one ad. Then the ads'
// backend slows down, until it can only just keep up with a shared cache's misses.
struct DemoBackendModel {
  std::string_view name;
  int keys_per_request;
  uint32_t keys;
  double zipf_alpha;
  // How long a call holds the backend.
  double normal_ms;
  double slow_ms;
};

inline constexpr std::array<DemoBackendModel, 3> kDemoBackends = {{
    {"ads", 1, 500, 0.3, 1, 16},
    {"feed", 8, 2000, 0.6, 1, 1},
    {"users", 2, 300, 0.9, 1, 1},
}};
inline constexpr size_t kSlowingBackend = 0;
inline constexpr double kDemoRequestsPerSecond = 75;
inline constexpr size_t kDemoValueBytes = 8000;
inline constexpr int kDemoCacheMiB = 8;

// A quarter of the time is calm. The slowdown builds up for a third, and stays for the rest.
struct DemoTimeline {
  Instant start;
  Duration length;

  Duration calm() const { return length / 4; }
  // From 0, for normal speed, to 1.
  double StrainAt(Instant time) const {
    return std::clamp((time - start - calm()) / (length / 3), 0.0, 1.0);
  }
};

}  // namespace sherwood::tools
