#pragma once

#include <functional>
#include <map>
#include <unordered_map>
#include <vector>

#include "base/instant.h"
#include "base/mutex.h"
#include "protocol/execute/fill_listener.h"

namespace sherwood::server {

// Measures the time from a sampled miss until any connection stores the key (the fill). It bounds
// its memory by pausing the sampling, and its CPU time by widening the stride. Thread-safe.
class FillTracker final : public protocol::FillListener {
 public:
  // A miss that waits longer counts as never filled.
  static constexpr Duration kFillTimeout{5};
  static constexpr size_t kMaxWaitingMisses = 4096;
  static constexpr size_t kMaxMissesPerRequest = 512;
  static constexpr size_t kMaxUntakenFills = 32768;

  struct Fill {
    PartitionId partition = kDefaultPartition;
    Duration delay{0};
  };
  // A request's fills, in the order in which they came.
  using Fills = std::vector<Fill>;
  struct Samples {
    std::vector<Fills> filled_requests;
    uint64_t other_requests = 0;  // all hits, or never filled
    uint64_t unfilled_misses = 0;
  };

  explicit FillTracker(std::function<Instant()> clock) : clock_(std::move(clock)) {}

  Ticket OnReads(const Reads& reads) override;
  void OnStore(uint64_t hash) override;

  // The requests that have ended since the last call. The sample's budget is for one such period.
  Samples Take();

 private:
  struct OpenRequest {
    Instant started;
    std::vector<Miss> waiting;
    Fills fills;
  };
  using OpenRequests = std::map<Ticket, OpenRequest>;

  size_t budget() const REQUIRES(mutex_);
  void Charge(const Reads& reads) REQUIRES(mutex_);
  void Close(OpenRequests::iterator request) REQUIRES(mutex_);

  const std::function<Instant()> clock_;
  Mutex mutex_;
  OpenRequests open_ GUARDED_BY(mutex_);  // oldest first
  std::unordered_multimap<uint64_t, Ticket> waiters_ GUARDED_BY(mutex_);
  Ticket last_ticket_ GUARDED_BY(mutex_) = 0;
  Samples samples_ GUARDED_BY(mutex_);
  size_t untaken_fills_ GUARDED_BY(mutex_) = 0;
  size_t cost_ GUARDED_BY(mutex_) = 0;
  uint64_t periods_since_miss_ GUARDED_BY(mutex_) = 0;
  bool thinned_ GUARDED_BY(mutex_) = false;
};

}  // namespace sherwood::server
