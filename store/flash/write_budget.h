#pragma once

#include <atomic>
#include <unordered_map>

#include "base/instant.h"
#include "base/mapping.h"
#include "base/units.h"

namespace sherwood::store {

// Keeps the bytes written to flash in any 24 hours within a limit, and spends them on the values
// that are most likely to be read.
//
// A value's kind is its partition and whether it was read while in memory. For each kind it learns
// the share of the written values that were then read. Writes draw on a token bucket that holds an
// hour's allowance. The best kind may empty it. A worse kind is written only while
//
//   tokens / capacity >= 0.9 * (1 - its share / the best kind's share)
//
// so it gets what the better kinds leave. One thread uses it, but any may call CountFirstRead.
class WriteBudget {
 public:
  struct Kind {
    PartitionId partition = kDefaultPartition;
    bool was_fetched = false;
  };

  WriteBudget(Bytes daily_bytes, Instant now);

  // Call now and then.
  void Refill(Instant now);
  bool Admits(Kind kind, Bytes bytes);
  // For every byte that is written, also for padding.
  void Spend(Bytes bytes) { tokens_ -= static_cast<double>(bytes); }
  void CountFirstRead(Kind kind) { first_reads_[IndexOf(kind)].fetch_add(1); }

 private:
  // The counts fade with a half-life of an hour.
  struct History {
    double ReadShare() const;

    double prior_share = 0;
    double writes = 0;
    double reads = 0;
    double offers = 0;
  };

  static size_t IndexOf(Kind kind) { return 2 * kind.partition + (kind.was_fetched ? 1 : 0); }

  const bool is_limited_;
  const double capacity_;
  double tokens_;
  Instant refilled_at_;
  double best_share_ = 0;
  std::unordered_map<size_t, History> histories_;
  const SparseArray<std::atomic<uint64_t>> first_reads_{2 * kMaxPartitions};
};

}  // namespace sherwood::store
