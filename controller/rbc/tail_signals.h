#pragma once

#include <array>
#include <functional>
#include <memory>
#include <set>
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

// The names by which a report can refer to partitions.
using PartitionNameSet = std::set<std::string, std::less<>>;

// The latest report of the highest-ranking source that has not expired. A source that names no
// partition ranks below all that do.
struct TailReading {
  RbcSource source = RbcSource::kNone;
  // The RBC is inferred, and the operator did not ask to trade by it. Only the default policy may
  // use it, within the baseline, and it is no fresh source for `hold_without_rbc`.
  bool is_advisory = false;
  // Pushed counts carry no latencies, so these may be from a lesser source, though never from an
  // advisory one. Neither is null.
  std::shared_ptr<const TailSummary> counts;
  std::shared_ptr<const TailSummary> latencies;

  BackendTail Of(std::string_view backend) const;
};

// Keeps the latest report of each source of RBC. Thread-safe, and all but Refresh are quick.
class TailSignals {
 public:
  void Configure(const RequestWindowOptions& window, Duration lifetime,
                 bool inferred_rbc_trades_freely);
  void SetPartitionNames(PartitionNameSet names);
  // Throws UserError for a bad summary.
  void Put(RbcSource source, TailSummary summary, Instant now);
  // Works out what the pushed requests show. Unless `at_once`, only if that was last done a while
  // ago. One caller at a time.
  void Refresh(Instant now, bool at_once);
  TailReading Read(Instant now) const;
  // One source's report, whatever its rank. Null unless it is fresh.
  std::shared_ptr<const TailSummary> Latest(RbcSource source, Instant now) const;
  // The backends in fresh reports that no partition is named after, highest RBC first.
  std::vector<std::string> UnmatchedBackends(size_t max_names, Instant now) const;
  std::shared_ptr<const PartitionNameSet> partition_names() const;

  RequestWindow& window() { return window_; }
  const RequestWindow& window() const { return window_; }

 private:
  struct Report {
    std::shared_ptr<const TailSummary> summary;
    Instant at;
    bool names_a_partition = false;
  };

  bool IsFresh(RbcSource source, Instant now) const REQUIRES(mutex_);

  RequestWindow window_;
  Instant refreshed_at_;
  uint64_t added_at_refresh_ = 0;
  uint64_t requests_at_refresh_ = 0;
  Instant last_arrival_;

  mutable Mutex mutex_;
  Duration lifetime_ GUARDED_BY(mutex_){0};
  bool inferred_is_advisory_ GUARDED_BY(mutex_) = true;
  std::shared_ptr<const PartitionNameSet> partition_names_ GUARDED_BY(mutex_) =
      std::make_shared<const PartitionNameSet>();
  std::array<Report, static_cast<size_t>(RbcSource::kCounts) + 1> reports_ GUARDED_BY(mutex_);
};

}  // namespace sherwood::controller
