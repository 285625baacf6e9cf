#pragma once

#include <ctime>
#include <span>
#include <vector>

namespace sherwood::tools {

// The cores that this thread may run on.
std::vector<int> AllowedCores();

// Pins this thread to some cores for its lifetime. Threads and processes started meanwhile inherit
// the affinity and keep it.
class OnCores {
 public:
  explicit OnCores(std::span<const int> cores);
  OnCores(const OnCores&) = delete;
  OnCores& operator=(const OnCores&) = delete;
  ~OnCores();

 private:
  const std::vector<int> before_ = AllowedCores();
};

// The time on a process's or a thread's CPU clock: user and system together.
double CpuClockSeconds(clockid_t clock);

}  // namespace sherwood::tools
