#pragma once

#include <vector>

#include "base/instant.h"
#include "controller/baseline/age_tally.h"
#include "controller/baseline/baseline_misses.h"
#include "controller/baseline/matching_size.h"
#include "controller/baseline/sampled_lru.h"
#include "controller/baseline/strata.h"

namespace sherwood::controller {

// The baseline is one shared LRU queue of the same -m, which is about what memcached gives. This
// runs it on a sample of the keys, with their expiries, deletes and flushes, in at most about 1.3
// MiB.
//
// It compares each sampled lookup with what really happened, so only the lookups on which the two
// differ carry a sampling error. It also tells the store how old the baseline's oldest item is, and
// counts the ages at which keys are used again.
//
// One caller at a time, except that any thread may call misses() and matching_size_ratio().
class Baseline {
 public:
  Baseline(store::StoreControl& control, Instant now)
      : control_(control), strata_(control), last_drain_(now), last_review_(now) {}

  // Call whenever the partitions or the memory change.
  void Follow(const partition::Table& table);
  // Takes in the waiting samples. Returns how long the next call can wait without losing any.
  Duration Drain(Instant now);
  void FlushPartition(PartitionId id);
  // Call after a warm restart, whose items gave no samples.
  void CoverRestoredItems();

  // The comparison since the last call.
  policies::BaselineComparison TakeComparison(PartitionId id);
  // One for each stratum. Their counts then fade by the time since the last call.
  std::vector<policies::ReuseAges> ReadAges();
  size_t AgesIndexOf(PartitionId id) const { return strata_.IndexOf(id); }
  // Drops the comparisons and ages, which describe the eviction order that was in force.
  void ForgetSignals();

  const BaselineMisses& misses() const { return misses_; }
  double matching_size_ratio() const { return matching_size_.ratio(); }
  Bytes MemoryBytes() const;

 private:
  struct PartitionState {
    uint64_t identity = 0;
    policies::BaselineComparison comparison;
  };

  void Record(const store::AccessSample& sample, Seconds now);
  void Compare(const store::AccessSample& sample, const SampledLru::Entry* entry);
  void Push(const SampledLru::Entry& entry);
  // Ends the entry's wait without a use.
  void Drop(const SampledLru::Entry& entry, uint32_t tick);
  template <typename Predicate>
  void DropIf(Predicate drops);
  void DiscountRestored(double bytes);
  void Review(Instant now);
  void PublishHorizon();

  store::StoreControl& control_;
  SampledLru lru_;
  Strata strata_;
  std::vector<AgeTally> tallies_;           // by stratum
  std::vector<PartitionState> partitions_;  // by id
  BaselineMisses misses_;
  MatchingSize matching_size_;
  std::vector<store::AccessSample> samples_;

  size_t max_keys_ = 0;
  double capacity_bytes_ = 0;
  // The last use of the newest key that has left the baseline, and of the newest beyond the margin.
  store::Tick horizon_ = 0;
  store::Tick safe_horizon_ = 0;
  Seconds earliest_expiry_ = kNeverExpires;
  uint64_t flushes_seen_ = 0;
  // Made-up keys that stand for the items of a warm restart, oldest first.
  std::vector<uint64_t> stand_ins_;
  double restored_bytes_seen_ = 0;

  Instant last_drain_;
  Instant last_review_;
  size_t samples_since_review_ = 0;
  uint64_t misses_at_review_ = 0;
  store::Tick reviewed_at_ = 0;
  store::Tick ages_read_at_ = 0;
};

}  // namespace sherwood::controller
