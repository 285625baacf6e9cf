#include "tools/sim/experiment.h"

#include <unistd.h>

#include <algorithm>

#include "tools/cli/parallel.h"
#include "tools/sim/memory_search.h"

namespace sherwood::tools {

void Experiment::RunAll(Comparison& comparison) const {
  std::vector<CacheSetup> setups;
  for (const Bytes memory_bytes : comparison.memories) {
    for (const std::string& policy : comparison.policies) {
      setups.push_back(SetupFor(memory_bytes, policy));
    }
  }
  comparison.runs.resize(setups.size());
  const size_t jobs = std::clamp<size_t>(RoomFor(1) / comparison.memories.back(), 1, jobs_);
  Progress progress("Simulating", setups.size() * trace_.spool.requests());
  RunInParallel(setups.size(), jobs, [&](size_t i) {
    comparison.runs[i] = Simulate(trace_.spool, trace_.warmup_requests, setups[i], progress);
  });
}

void Experiment::MatchAll(Comparison& comparison) const {
  const size_t policies = comparison.policies.size();
  for (MemoryMatch& match : comparison.matches) match.bytes.resize(policies);
  // Leaves each search room to double twice.
  const size_t jobs = std::clamp<size_t>(RoomFor(4) / comparison.memories.back(), 1, jobs_);
  Progress progress("Searching", 0);
  RunInParallel(comparison.matches.size() * policies, jobs, [&](size_t i) {
    const auto try_memory = [&](Bytes bytes) -> std::optional<Trial> {
      CacheSetup setup;
      try {
        setup = SetupFor(bytes, comparison.policies[i % policies]);
      } catch (const UserError&) {
        return std::nullopt;  // too small for -I, or for the partitions' minimums
      }
      const RunResult run = Simulate(trace_.spool, trace_.warmup_requests, setup, progress);
      return Trial{run.tally.miss_ratio(), setup.store.evict && run.evictions == 0};
    };
    MemoryMatch& match = comparison.matches[i / policies];
    match.bytes[i % policies] =
        FindMinMemory(match.miss_ratio, match.reference_bytes, RoomFor(jobs), try_memory);
  });
}

CacheSetup Experiment::SetupFor(Bytes memory_bytes, const std::string& policy) const {
  CacheSetup setup = flags_.SetupFor(memory_bytes, policy, seed_);
  if (trace_.sample_rate) FitToRecording(*trace_.sample_rate, setup);
  return setup;
}

Bytes Experiment::RoomFor(size_t caches) const {
  // The rest is for the index, and for everything else on the machine.
  constexpr double kUsableShare = 0.6;
  const auto machine_bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  const double bytes = machine_bytes * kUsableShare / static_cast<double>(caches);
  return static_cast<Bytes>(std::min(bytes / trace_.sample_rate.value_or(1), 0x1p62));
}

}  // namespace sherwood::tools
