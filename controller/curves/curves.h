#pragma once

#include <memory>
#include <span>
#include <vector>

#include "base/instant.h"
#include "controller/curves/reuse_tracker.h"
#include "partition/table.h"
#include "policies/interface/snapshot.h"
#include "store/store_control.h"

namespace sherwood::controller {

// Keeps a live reuse profile for each partition from the store's samples, and sets how many keys
// each one samples so that all fit a budget of memory and one of CPU. With more partitions than the
// memory allows a useful sample for, it keeps none. `traffic` is always the store's latest count.
// Not thread-safe.
class Curves {
 public:
  Curves(store::StoreControl& control, Instant now)
      : control_(control), last_drain_(now), last_review_(now) {}

  // Call whenever the partitions or the memory change.
  void Follow(const partition::Table& table);
  // Takes in the waiting samples. Returns how long the next call can wait without losing any.
  Duration Drain(const partition::Table& table, const store::Traffic& traffic, Instant now);

  // Whether so much has come in since the last aging that old and new traffic should be told apart.
  bool IsStale(const store::Traffic& traffic) const;
  // Fades what it has seen by the traffic since the last aging.
  void Age(const partition::Table& table, const policies::CacheSummary& cache,
           const store::Traffic& traffic);
  // Ages, and gives each partition's profile. None if it keeps none.
  std::vector<policies::ReuseProfile> Profiles(const partition::Table& table,
                                               const policies::CacheSummary& cache,
                                               const store::Traffic& traffic);

  // Null if the partition has none.
  const ReuseTracker* Find(PartitionId id) const;
  Bytes MemoryBytes() const;

 private:
  static constexpr double kMaxSampleCredit = 50'000;

  struct Tracked {
    uint64_t identity;
    ReuseTracker tracker;
    uint64_t reads_seen;
    double samples = 0;  // since the last review
    int calm_reviews = 0;
  };

  void Review(const partition::Table& table, uint64_t misses, Instant now);
  // The factor by which to fade what was seen before.
  double PassTime(const policies::CacheSummary& cache, const store::Traffic& traffic);
  void SetShare(PartitionId id, double share);

  store::StoreControl& control_;
  Bytes memory_bytes_ = 0;
  std::vector<std::unique_ptr<Tracked>> tracked_;  // by id
  std::vector<store::AccessSample> samples_;
  Instant last_drain_;
  Instant last_review_;
  size_t samples_since_review_ = 0;
  double sample_credit_ = kMaxSampleCredit;
  uint64_t misses_at_review_ = 0;
  store::Traffic at_last_aging_;
};

}  // namespace sherwood::controller
