#pragma once

#include <string>
#include <vector>

#include "base/instant.h"
#include "controller/rbc/tail_summary.h"
#include "partition/spec.h"
#include "store/stats/store_stats.h"

namespace sherwood::controller {

struct PartitionReport {
  partition::PartitionSpec spec;
  PartitionId id = kDefaultPartition;
  uint64_t identity = 0;
  bool discovered = false;
  // The share that the policy wants it to have.
  Bytes target_bytes = 0;
  // What it has now: its target, plus what it borrows, less what it lends.
  Bytes allocated_bytes = 0;
  store::PartitionStats stats;
  // The gets that one shared LRU queue of the same -m would have missed. An estimate.
  uint64_t baseline_misses = 0;
  double rbc = 0;  // 0 once expired
  // Of its backend. 0 is unknown.
  double query_p99_ms = 0;
  double query_mean_ms = 0;
};

// A change of one partition's target by the policy.
struct MoveRecord {
  Instant when;
  uint64_t round = 0;
  std::string partition;
  Bytes from_bytes = 0;
  Bytes to_bytes = 0;
  std::string reason;
};

struct ControllerReport {
  std::string policy;
  bool paused = false;
  uint64_t rounds = 0;
  Bytes moved_bytes = 0;
  // What one shared LRU queue would need to miss as seldom as the cache has lately. An estimate.
  Bytes matching_memory_bytes = 0;
  RbcSource rbc_source = RbcSource::kNone;
  double request_p99_ms = 0;     // 0 is unknown
  uint64_t window_requests = 0;  // that the P99 rests on
  uint64_t pushed_requests = 0;  // ever
  // The RBC of backends that no partition is named after.
  double unmatched_rbc = 0;
  std::vector<PartitionReport> partitions;  // `default` is the first
};

}  // namespace sherwood::controller
