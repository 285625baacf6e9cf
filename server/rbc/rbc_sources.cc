#include "server/rbc/rbc_sources.h"

#include <glog/logging.h>

#include <algorithm>

#include "server/rbc/rbc_json.h"
#include "server/settings/words.h"

namespace sherwood::server {

RbcSources::RbcSources(RbcSettings settings, const controller::RequestWindowOptions& window,
                       controller::Controller& controller)
    : settings_(std::move(settings)),
      controller_(controller),
      fill_tracker_(settings_.infer ? std::make_unique<FillTracker>(Instant::clock::now) : nullptr),
      joiner_(settings_.otlp.wait, [this](std::string_view name) { return IsPartition(name); }),
      window_(window),
      report_{.inference = settings_.infer ? InferenceState::kFewSamples : InferenceState::kOff,
              .inference_requested = settings_.infer && !settings_.infers_by_default} {}

void RbcSources::Configure(const controller::RequestWindowOptions& window) {
  const MutexLock lock(mutex_);
  window_ = window;
}

void RbcSources::PushCounts(std::span<const std::pair<std::string, double>> counts, Instant now) {
  if (!settings_.serve) return controller_.PushRbc(counts, now);
  const MutexLock lock(mutex_);
  tally_.Add(counts, window_.lifetime, now);
}

void RbcSources::PushSpans(const SpanBatch& batch, Instant now) {
  const MutexLock traces(traces_mutex_);
  Deliver(joiner_.Add(batch.spans, now), now);
  const MutexLock lock(mutex_);
  report_.spans += batch.received;
  report_.rejected_spans += batch.rejected;
}

void RbcSources::CountRefusedBatch(std::string_view cause) {
  LOG_FIRST_N(WARNING, 1) << "refused a batch of spans, and `stats rbc` counts any more: " << cause;
  const MutexLock lock(mutex_);
  ++report_.refused_batches;
}

// The RBC server has no partitions of its own, and knows only those in --otlp-backends.
bool RbcSources::IsPartition(std::string_view name) const {
  return controller_.tail().partition_names()->contains(name) ||
         std::ranges::any_of(settings_.otlp.backends,
                             [name](const auto& mapping) { return mapping.second == name; });
}

void RbcSources::Deliver(std::span<const controller::RequestSample> requests, Instant now) {
  uint64_t refused = 0;
  while (!requests.empty()) {
    const size_t count =
        std::min(requests.size(), controller::kMaxBatchQueries / TraceTree::kMaxCalls);
    try {
      controller_.PushRequests(requests.first(count), now);
    } catch (const UserError& error) {
      refused += count;
      LOG_FIRST_N(WARNING, 1) << "traces are dropped; check --otlp-attributes: " << error.what();
    }
    requests = requests.subspan(count);
  }
  const MutexLock lock(mutex_);
  report_.traces = joiner_.counts();
  report_.waiting_traces = joiner_.waiting();
  report_.refused_traces += refused;
}

controller::TailSummary RbcSources::Pushed(Instant now) {
  const auto counts = controller_.tail().Latest(controller::RbcSource::kCounts, now);
  const auto latest =
      counts ? counts : controller_.tail().Latest(controller::RbcSource::kRequests, now);
  const MutexLock lock(mutex_);
  // As in a cache, pushed counts take precedence over pushed requests.
  controller::TailSummary sum = tally_.Sum(window_.lifetime, now);
  if (!sum.backends.empty() || latest == nullptr) return sum;
  return *latest;
}

void RbcSources::PollAnswered(std::string_view body, Instant now) {
  try {
    controller_.OfferRbc(controller::RbcSource::kFleet, ReadSummaryJson(body), now);
  } catch (const UserError& error) {
    return PollFailed(std::string("its answer makes no sense: ") + error.what(), now);
  }
  const MutexLock lock(mutex_);
  ++report_.fleet_polls;
  if (!std::exchange(report_.fleet_connected, true)) LOG(INFO) << "the RBC server answers";
}

void RbcSources::PollFailed(std::string_view cause, Instant now) {
  controller_.OfferRbc(controller::RbcSource::kFleet, {}, now);
  const MutexLock lock(mutex_);
  ++report_.fleet_failures;
  const bool is_first = ++report_.fleet_polls == 1;
  if (std::exchange(report_.fleet_connected, false) || is_first) {
    LOG(WARNING) << "doing without the RBC server until it answers; " << cause;
  }
}

void RbcSources::Tick(Instant now) {
  if (fill_tracker_) Infer(now);
  if (!settings_.serve) ListUnmatchedBackends(now);
  const MutexLock traces(traces_mutex_);
  Deliver(joiner_.Expire(now), now);
}

void RbcSources::ListUnmatchedBackends(Instant now) {
  constexpr size_t kMaxListed = 20;
  std::vector<std::string> names = controller_.tail().UnmatchedBackends(kMaxListed, now);
  for (const std::string& name : names) {
    if (logged_backends_.size() == kMaxListed || !logged_backends_.insert(name).second) continue;
    LOG(INFO) << "reports name the backend " << Quoted(name)
              << ", which is no partition; if traces mean one, map it with --otlp-backends";
  }
  const MutexLock lock(mutex_);
  report_.unmatched_backends = std::move(names);
}

void RbcSources::Infer(Instant now) {
  const FillTracker::Samples samples = fill_tracker_->Take();
  Inference::PartitionNames names;
  if (!samples.filled_requests.empty()) {
    for (const controller::PartitionReport& each : controller_.Report(now).partitions) {
      names[each.id] = each.spec.name;
    }
  }
  controller::RequestWindowOptions window;
  {
    const MutexLock lock(mutex_);
    window = window_;
    report_.sample_stride = fill_tracker_->stride();
    report_.sampled_requests += samples.filled_requests.size() + samples.other_requests;
    for (const auto& fills : samples.filled_requests) report_.filled_misses += fills.size();
    report_.unfilled_misses += samples.unfilled_misses;
    report_.polled_misses += samples.polled_misses;
  }
  if (settings_.infers_by_default) {
    // A median needs far fewer requests than a P99, and this window costs every user memory.
    constexpr size_t kRequestsForMedians = 16'384;
    window.requests = std::min(window.requests, kRequestsForMedians);
  }
  inference_.Add(samples, names, window, now);
  if (now < next_estimate_) return;

  Inference::Estimate estimate = inference_.Evaluate(now);
  // Wait 100 times as long as this took, up to a second, to use about 1% of a core.
  next_estimate_ = After(now, std::min<Duration>(100 * (Instant::clock::now() - now), Duration(1)));
  controller_.OfferRbc(controller::RbcSource::kInferred, std::move(estimate.summary), now);
  const MutexLock lock(mutex_);
  if (std::exchange(report_.inference, estimate.state) != estimate.state) {
    VLOG(1) << "inference: " << InferenceStateName(estimate.state);
  }
}

RbcSourcesReport RbcSources::Report() const {
  const MutexLock lock(mutex_);
  return report_;
}

}  // namespace sherwood::server
