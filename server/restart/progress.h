#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>

#include "base/instant.h"
#include "base/mutex.h"

namespace sherwood::server {

// Is told that a long step has begun or has got further. It may be called on any thread.
using ProgressListener = std::function<void()>;

// Reports one long step: to the listener at its start and then once an interval, and to the log
// once in five. A step that hangs reports nothing. Thread-safe.
class Progress {
 public:
  Progress(std::string step, uint64_t total, ProgressListener listener,
           Instant::duration interval = std::chrono::seconds(1));

  // `amount` is in the unit of `total`.
  void Advance(uint64_t amount);

 private:
  const std::string step_;
  const uint64_t total_;
  const ProgressListener listener_;
  const Instant::duration interval_;

  Mutex mutex_;
  uint64_t done_ GUARDED_BY(mutex_) = 0;
  uint64_t reports_ GUARDED_BY(mutex_) = 0;
  Instant reported_at_ GUARDED_BY(mutex_) = Instant::clock::now();
};

}  // namespace sherwood::server
