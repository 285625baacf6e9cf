#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>

#include "tools/trace/request_source.h"

namespace sherwood::tools {

// Assigns each request of a trace a time, relative to the first request and never decreasing.
class Pacer {
 public:
  // The rate paces requests that have no time.
  explicit Pacer(double requests_per_second) : gap_(1e9 / requests_per_second) {}

  TraceTime Next(std::optional<TraceTime> stamp) {
    if (!stamp) return Spread();
    if (run_length_ == 0) origin_ = stamp_ = *stamp;
    if (*stamp > stamp_) StartRun(*stamp);
    // Some traces put the same time on every request.
    const TraceTime spread = stamp_ == origin_ ? Spread() : std::min(Spread(), kSecond);
    const bool is_coarse = stamp_ % kSecond == TraceTime(0);
    return last_ = std::max(last_, stamp_ - origin_ + (is_coarse ? spread : TraceTime(0)));
  }

 private:
  static constexpr TraceTime kSecond = std::chrono::seconds(1);

  TraceTime Spread() {
    return TraceTime(static_cast<int64_t>(gap_ * static_cast<double>(run_length_++)));
  }

  // Most traces count whole seconds. A second's requests are spread at the pace of the second
  // before, or else the controller would never run between them.
  void StartRun(TraceTime stamp) {
    gap_ = 1e9 / static_cast<double>(run_length_);
    run_length_ = 0;
    stamp_ = stamp;
  }

  double gap_;  // in nanoseconds
  TraceTime origin_{0};
  TraceTime stamp_{0};
  uint64_t run_length_ = 0;  // requests with that stamp so far
  TraceTime last_{0};
};

}  // namespace sherwood::tools
