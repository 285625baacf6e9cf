#pragma once

#include <chrono>

namespace sherwood {
inline namespace base {

// The controller decides by no clock of its own: callers pass the time, from any steady source.
using Instant = std::chrono::steady_clock::time_point;
using Duration = std::chrono::duration<double>;

inline Instant After(Instant start, Duration wait) {
  return start + std::chrono::duration_cast<Instant::duration>(wait);
}

}  // namespace base
}  // namespace sherwood
