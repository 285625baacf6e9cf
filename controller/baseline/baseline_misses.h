#pragma once

#include <span>
#include <unordered_map>

#include "base/mutex.h"
#include "store/stats/store_stats.h"

namespace sherwood::controller {

// The gets that the baseline would have missed, as the reports show them. Thread-safe.
class BaselineMisses {
 public:
  // `saved` is the baseline's misses less the real ones. It may be negative.
  void Add(uint64_t identity, double saved);
  // Forgets the partitions that are gone.
  void KeepOnly(std::span<const uint64_t> identities);

  // An estimate that never falls, from a partition's real counts.
  uint64_t Of(uint64_t identity, const store::PartitionStats& stats) const;

 private:
  struct Counts {
    double saved = 0;
    uint64_t reported = 0;
  };

  mutable Mutex mutex_;
  mutable std::unordered_map<uint64_t, Counts> counts_ GUARDED_BY(mutex_);  // by identity
};

}  // namespace sherwood::controller
