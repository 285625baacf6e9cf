#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace sherwood::controller {

// The most that a count or a latency may be, so that their sum is finite.
inline constexpr double kMaxRbc = 1e18;

// Where RBC comes from. A later one ranks higher.
enum class RbcSource : uint8_t { kNone, kInferred, kFleet, kRequests, kCounts };

// "none", "inferred", "fleet", "requests" or "counts".
std::string_view RbcSourceName(RbcSource source);

// A latency of 0 is unknown.
struct BackendTail {
  std::string name;
  double rbc = 0;
  uint64_t queries = 0;
  double query_p99_ms = 0;
  double query_mean_ms = 0;
  double query_median_ms = 0;
};

// What a service's latest requests show.
struct TailSummary {
  uint64_t requests = 0;
  double request_p99_ms = 0;
  std::vector<BackendTail> backends;
};

// Throws UserError for a figure that is negative, not a number or absurdly large.
void CheckTailSummary(const TailSummary& summary);

}  // namespace sherwood::controller
