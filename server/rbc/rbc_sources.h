#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/mutex.h"
#include "controller/controller.h"
#include "server/rbc/count_tally.h"
#include "server/rbc/inference.h"
#include "server/rbc/trace_joiner.h"
#include "server/settings/rbc_settings.h"

namespace sherwood::server {

// The counts are since the start.
struct RbcSourcesReport {
  InferenceState inference = InferenceState::kOff;
  bool inference_requested = false;  // by a flag, rather than on by default
  uint64_t sample_stride = 0;
  uint64_t sampled_requests = 0;
  uint64_t filled_misses = 0;
  uint64_t unfilled_misses = 0;
  uint64_t polled_misses = 0;

  uint64_t spans = 0;
  uint64_t rejected_spans = 0;
  uint64_t waiting_traces = 0;
  TraceJoiner::Counts traces;
  uint64_t refused_traces = 0;
  uint64_t refused_batches = 0;
  // The first few backends in fresh reports that have no partition, highest RBC first.
  std::vector<std::string> unmatched_backends;

  bool fleet_connected = false;
  uint64_t fleet_polls = 0;
  uint64_t fleet_failures = 0;
};

// Passes the latest report of each source of RBC to the controller, which chooses among them.
// Thread-safe. It does no I/O: routes, commands and RbcLoop call it.
class RbcSources {
 public:
  // How often to call Tick.
  static constexpr Duration kTickPeriod{0.25};

  RbcSources(RbcSettings settings, const controller::RequestWindowOptions& window,
             controller::Controller& controller);

  // Null while inference is off.
  protocol::FillListener* fill_listener() { return fill_tracker_.get(); }
  void Configure(const controller::RequestWindowOptions& window);

  // A cache replaces its counts, and the RBC server adds them up. Throws UserError.
  void PushCounts(std::span<const std::pair<std::string, double>> counts, Instant now);
  void PushSpans(const SpanBatch& batch, Instant now);
  void CountRefusedBatch(std::string_view cause);
  // What has been pushed here, for caches to poll. It leaves out what was polled or inferred, so
  // that daemons which poll each other cannot keep a stale report alive.
  controller::TailSummary Pushed(Instant now);

  // The outcome of a poll. A failure or an invalid answer discards the previous answer.
  void PollAnswered(std::string_view body, Instant now);
  void PollFailed(std::string_view cause, Instant now);

  // One thread at a time may call it. It can take a few milliseconds.
  void Tick(Instant now);
  RbcSourcesReport Report() const;

 private:
  void Infer(Instant now);
  void ListUnmatchedBackends(Instant now);
  bool IsPartition(std::string_view name) const;
  void Deliver(std::span<const controller::RequestSample> requests, Instant now)
      REQUIRES(traces_mutex_);

  const RbcSettings settings_;
  controller::Controller& controller_;
  const std::unique_ptr<FillTracker> fill_tracker_;
  // Only Tick uses these three.
  Inference inference_;
  Instant next_estimate_;
  controller::PartitionNameSet logged_backends_;

  // Held for as long as a batch of spans takes, so no worker may wait for it.
  Mutex traces_mutex_;
  TraceJoiner joiner_ GUARDED_BY(traces_mutex_);

  mutable Mutex mutex_;  // taken after traces_mutex_
  controller::RequestWindowOptions window_ GUARDED_BY(mutex_);
  CountTally tally_ GUARDED_BY(mutex_);
  RbcSourcesReport report_ GUARDED_BY(mutex_);
};

}  // namespace sherwood::server
