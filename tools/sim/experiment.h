#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "tools/cli/trace_choice.h"
#include "tools/sim/comparison.h"
#include "tools/sim/daemon_flags.h"

namespace sherwood::tools {

// Runs caches on one trace, a few at a time. It borrows both the trace and the flags.
class Experiment {
 public:
  Experiment(const LoadedTrace& trace, const DaemonFlags& flags, uint64_t seed, size_t jobs)
      : trace_(trace), flags_(flags), seed_(seed), jobs_(jobs) {}

  // Fills in the runs, for the comparison's sizes and policies. Throws UserError.
  void RunAll(Comparison& comparison) const;
  // Fills in the memory that each policy needs for each of the comparison's matches.
  void MatchAll(Comparison& comparison) const;

 private:
  CacheSetup SetupFor(Bytes memory_bytes, const std::string& policy) const;
  // The largest size, before sampling, at which `caches` caches fit in this machine's memory.
  Bytes RoomFor(size_t caches) const;

  const LoadedTrace& trace_;
  const DaemonFlags& flags_;
  const uint64_t seed_;
  const size_t jobs_;
};

}  // namespace sherwood::tools
