#pragma once

#include <chrono>
#include <cstdint>
#include <ctime>

#include "base/units.h"

namespace sherwood::server {

// A monotonic clock that starts at the Unix time. Its resolution is a few milliseconds, and reading
// it takes no system call. Thread-safe.
class Clock {
 public:
  using Time = std::chrono::nanoseconds;  // since 1970

  Time Now() const { return Read(CLOCK_MONOTONIC_COARSE) + offset_; }

  static Seconds ToSeconds(Time time) {
    return static_cast<Seconds>(std::chrono::duration_cast<std::chrono::seconds>(time).count());
  }

  // The wall clock's date when this one shows `now`. The two are equal until the wall clock jumps.
  int64_t DateAt(Seconds now) const {
    const Time jumped = Read(CLOCK_REALTIME_COARSE) - Now();
    return now + std::chrono::round<std::chrono::seconds>(jumped).count();
  }

 private:
  static Time Read(clockid_t clock) {
    timespec time{};
    clock_gettime(clock, &time);
    return std::chrono::seconds(time.tv_sec) + Time(time.tv_nsec);
  }

  const Time offset_ = Read(CLOCK_REALTIME_COARSE) - Read(CLOCK_MONOTONIC_COARSE);
};

}  // namespace sherwood::server
