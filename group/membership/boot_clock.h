#pragma once

#include <chrono>
#include <ctime>

namespace sherwood::group {

// The clock of leases. Unlike steady_clock, it runs on while the machine is suspended.
struct BootClock {
  // NOLINTBEGIN(readability-identifier-naming): the standard names a clock's members.
  using duration = std::chrono::nanoseconds;
  using time_point = std::chrono::time_point<BootClock, duration>;

  static time_point now() {
    timespec time{};
    clock_gettime(CLOCK_BOOTTIME, &time);
    return time_point(std::chrono::seconds(time.tv_sec) + duration(time.tv_nsec));
  }
  // NOLINTEND(readability-identifier-naming)
};

using BootTime = BootClock::time_point;

// How long the holder may rely on a lease: 2% less than the granter counts, to allow for clock
// drift.
constexpr BootClock::duration LessDrift(BootClock::duration lease) { return lease - lease / 50; }

}  // namespace sherwood::group
