#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tools/cli/progress.h"
#include "tools/sim/virtual_cache.h"
#include "tools/trace/spool.h"

namespace sherwood::tools {

struct PartitionResult {
  std::string name;
  ReadTally tally;
  Bytes target_bytes = 0;  // these two at the end
  Bytes used_bytes = 0;
  // For each period. Empty for all but the largest partitions, if there are very many.
  std::vector<Bytes> used_bytes_over_time;
};

// One of the equal stretches into which a run is cut.
struct Period {
  uint64_t end_request = 0;
  Duration end_time{0};
  ReadTally tally;
  Bytes used_bytes = 0;  // by all partitions, at its end
};

// The tallies of the whole and of the partitions leave out the warm-up. The periods cover it.
struct RunResult {
  ReadTally tally;
  std::vector<PartitionResult> partitions;
  std::vector<Period> periods;
  uint64_t evictions = 0;  // with the warm-up's
  double requests_per_cpu_second = 0;
};

// Plays the whole trace through a fresh cache. Any number of threads may each call it.
RunResult Simulate(const Spool& trace, uint64_t warmup_requests, const CacheSetup& setup,
                   Progress& progress);

}  // namespace sherwood::tools
