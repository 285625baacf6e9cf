#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>

#include "base/mutex.h"

namespace sherwood::tools {

// A progress bar on standard error, if that is a terminal. It is gone once this is destroyed.
// Thread-safe.
class Progress {
 public:
  // `total` counts requests; 0 if it is not known.
  Progress(std::string label, uint64_t total);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  // `share_done` stands in for an unknown total. Call it for thousands of requests, not for each.
  void Add(uint64_t requests, std::optional<double> share_done = std::nullopt);

 private:
  using Clock = std::chrono::steady_clock;

  const std::string label_;
  const uint64_t total_;
  const bool visible_;
  const Clock::time_point start_ = Clock::now();
  Mutex mutex_;
  uint64_t done_ GUARDED_BY(mutex_) = 0;
  Clock::time_point drawn_at_ GUARDED_BY(mutex_) = start_;
};

}  // namespace sherwood::tools
