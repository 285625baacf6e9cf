#pragma once

#include <array>
#include <functional>
#include <map>
#include <optional>
#include <unordered_map>
#include <vector>

#include "base/instant.h"
#include "base/mutex.h"
#include "protocol/execute/fill_listener.h"

namespace sherwood::server {

// Measures the time from a sampled miss until any connection stores the key (the fill). It bounds
// its memory by pausing the sampling, and its CPU time by widening the stride. Thread-safe.
//
// Some keys are absent by design, such as a lock or a flag that every request looks for. Nobody
// waits for those, so their misses are left out. A key counts as polled, until it is stored, once a
// third request misses it over kPollingSpan after the first, or a request misses it again after an
// earlier miss was never filled.
class FillTracker final : public protocol::FillListener {
 public:
  // A miss that waits longer counts as never filled.
  static constexpr Duration kFillTimeout{5};
  static constexpr Duration kPollingSpan{0.1};
  // A polled key is forgotten this long after its last sampled miss.
  static constexpr Duration kPolledKeyLifetime{60};
  static constexpr size_t kMaxPolledKeys = 1024;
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
    uint64_t other_requests = 0;   // all hits, or never filled
    uint64_t unfilled_misses = 0;  // a polled key counts once
    uint64_t polled_misses = 0;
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
  // Takes note of a miss, and tells whether its key is polled.
  bool DetectPolling(uint64_t hash, Ticket ticket, Instant now) REQUIRES(mutex_);
  bool HasEarlyAndRepeatedMisses(uint64_t hash, Ticket ticket, Instant now) const REQUIRES(mutex_);
  // Ends every wait for the key: with a fill at that time, or else without a sample.
  void EndWaits(uint64_t hash, std::optional<Instant> filled_at) REQUIRES(mutex_);
  void Close(OpenRequests::iterator request) REQUIRES(mutex_);

  const std::function<Instant()> clock_;
  Mutex mutex_;
  OpenRequests open_ GUARDED_BY(mutex_);  // oldest first
  std::unordered_multimap<uint64_t, Ticket> waiters_ GUARDED_BY(mutex_);
  // With the time of the last miss of each.
  std::unordered_map<uint64_t, Instant> polled_keys_ GUARDED_BY(mutex_);
  // Direct-mapped: recent keys whose miss was never filled.
  std::array<uint64_t, kMaxWaitingMisses> unfilled_keys_ GUARDED_BY(mutex_){};
  Ticket last_ticket_ GUARDED_BY(mutex_) = 0;
  Samples samples_ GUARDED_BY(mutex_);
  size_t untaken_fills_ GUARDED_BY(mutex_) = 0;
  size_t cost_ GUARDED_BY(mutex_) = 0;
  uint64_t periods_since_miss_ GUARDED_BY(mutex_) = 0;
  bool thinned_ GUARDED_BY(mutex_) = false;
};

}  // namespace sherwood::server
