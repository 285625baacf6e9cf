#include "tools/cli/cores.h"

#include <sched.h>

#include "base/descriptor.h"
#include "base/user_error.h"

namespace sherwood::tools {
namespace {

bool MoveToCores(std::span<const int> cores) {
  cpu_set_t set{};
  for (const int core : cores) CPU_SET(core, &set);
  return sched_setaffinity(0, sizeof set, &set) == 0;
}

}  // namespace

std::vector<int> AllowedCores() {
  cpu_set_t set{};
  if (sched_getaffinity(0, sizeof set, &set) != 0) {
    throw UserError("cannot list the cores: " + ErrnoText());
  }
  std::vector<int> cores;
  for (int core = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &set)) cores.push_back(core);
  }
  return cores;
}

OnCores::OnCores(std::span<const int> cores) {
  if (!MoveToCores(cores)) throw UserError("cannot keep to a core: " + ErrnoText());
}

OnCores::~OnCores() { MoveToCores(before_); }

double CpuClockSeconds(clockid_t clock) {
  timespec time{};
  if (clock_gettime(clock, &time) != 0) throw UserError("cannot read a CPU clock: " + ErrnoText());
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) * 1e-9;
}

}  // namespace sherwood::tools
