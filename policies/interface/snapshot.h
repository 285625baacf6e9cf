#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/units.h"
#include "policies/interface/baseline_signals.h"
#include "policies/interface/reuse_profile.h"
#include "store/eviction/quota.h"

namespace sherwood::policies {

// Sizes in bytes. They are fractional, so that moves of less than a byte add up over the rounds.
using Targets = std::vector<double>;

// One partition as a round finds it. Counts are since the last round.
struct PartitionSnapshot {
  // Unlike its place in the snapshot, this stays the same from round to round.
  uint64_t identity = 0;
  PartitionId id = kDefaultPartition;
  double target_bytes = 0;
  double min_bytes = 0;
  double max_bytes = 0;
  double used_bytes = 0;
  uint64_t items = 0;
  // Of every command that looks for a key.
  uint64_t hits = 0;
  uint64_t misses = 0;
  uint64_t evictions = 0;
  double rbc = 0;           // 0 unless fresh
  double query_p99_ms = 0;  // of its backend; 0 is unknown

  double query_median_ms = 0;

  // For a policy of LRU partitions. The profile is unset when there are too many partitions.
  std::vector<store::QueueReading> queues;
  std::optional<ReuseProfile> reuse;

  // For a policy that ranks items.
  size_t ages_index = 0;  // in Snapshot::ages, where several partitions may share one
  BaselineComparison baseline;

  // The shadow hits that this much more memory would have turned into hits.
  double ShadowHitsWithin(double bytes, Bytes cache_bytes) const;
};

struct CacheSummary {
  Bytes memory_bytes = 0;
  double mean_item_bytes = kKiB;
  // Of the items stored since the last round.
  double incoming_item_bytes = 0;
  // 99 in 100 items are no larger.
  double large_item_bytes = kKiB;

  // How many items it holds when full.
  double Items() const { return static_cast<double>(memory_bytes) / mean_item_bytes; }
  // The misses between rounds, for that many rounds while misses replace the cache's items once.
  uint64_t MissesPerRound(double rounds_per_turnover) const;
};

struct Snapshot {
  CacheSummary cache;
  // Since the last round. A turnover is the time in which the whole cache is stored.
  double seconds = 0;
  double turnovers = 0;
  std::vector<PartitionSnapshot> partitions;
  std::vector<ReuseAges> ages;
  // Nobody asked for the RBC, so following it must not make any partition worse than the baseline.
  bool rbc_is_advisory = false;

  Targets CurrentTargets() const;
  // All partitions have a reuse profile, or none has.
  bool has_curves() const { return partitions.front().reuse.has_value(); }
};

}  // namespace sherwood::policies
