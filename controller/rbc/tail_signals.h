#pragma once

#include <array>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/mutex.h"
#include "controller/rbc/request_window.h"
#include "controller/rbc/tail_summary.h"
#include "policies/interface/snapshot.h"

namespace sherwood::controller {

// Partitions whose backends share storage, so that a miss in one slows the others too.
using StoragePool = std::vector<std::string>;

// Throws UserError for a pool of fewer than two, or a partition that is in two.
void CheckBackendGroups(std::span<const StoragePool> pools);

// Pools the RBC of each pool and shares it out by the partitions' misses, which are the load on
// their storage. `names` are those of the snapshot's partitions.
void ShareRbcWithinPools(std::span<const StoragePool> pools,
                         std::span<const std::string_view> names, policies::Snapshot& snapshot);

// The latest report of the highest-ranking source that has not expired.
struct TailReading {
  RbcSource source = RbcSource::kNone;
  // Pushed counts carry no latencies, so these may be from a lesser source. Neither is null.
  std::shared_ptr<const TailSummary> counts;
  std::shared_ptr<const TailSummary> latencies;

  BackendTail Of(std::string_view backend) const;
};

// Keeps the latest report of each source of RBC. Thread-safe, and all but Refresh are quick.
class TailSignals {
 public:
  void Configure(const RequestWindowOptions& window, Duration lifetime);
  // Throws UserError for a bad summary.
  void Put(RbcSource source, TailSummary summary, Instant now);
  // Works out what the pushed requests show. Unless `at_once`, only if that was last done a while
  // ago. One caller at a time.
  void Refresh(Instant now, bool at_once);
  TailReading Read(Instant now) const;

  RequestWindow& window() { return window_; }
  const RequestWindow& window() const { return window_; }

 private:
  struct Report {
    std::shared_ptr<const TailSummary> summary;
    Instant at;
  };

  RequestWindow window_;
  Instant refreshed_at_;
  uint64_t added_at_refresh_ = 0;
  uint64_t requests_at_refresh_ = 0;
  Instant last_arrival_;

  mutable Mutex mutex_;
  Duration lifetime_ GUARDED_BY(mutex_){0};
  std::array<Report, static_cast<size_t>(RbcSource::kCounts) + 1> reports_ GUARDED_BY(mutex_);
};

}  // namespace sherwood::controller
