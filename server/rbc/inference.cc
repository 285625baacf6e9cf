#include "server/rbc/inference.h"

#include <glog/logging.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/user_error.h"

namespace sherwood::server {
namespace {

// The slowest backend of a request whose fills do not identify one. No partition has this name.
constexpr std::string_view kUndecided = "=";

// Whether the client stored its fills in one burst, which hides the slowest backend. A client that
// stores each result as it arrives pauses before the slowest backend's keys. A pause counts from
// max(0.2 ms, 5% of the request's wait).
bool WereSetTogether(const FillTracker::Fills& fills) {
  constexpr Duration kMinPause{0.0002};
  constexpr double kMinPauseShare = 0.05;
  const Duration enough = std::max(kMinPause, kMinPauseShare * fills.back().delay);
  for (size_t i = fills.size() - 1; i > 0; --i) {
    if (fills[i].delay - fills[i - 1].delay >= enough) return false;
    if (fills[i - 1].partition != fills.back().partition) return true;
  }
  return false;
}

controller::RequestSample SampleOfFills(const FillTracker::Fills& fills,
                                        const Inference::PartitionNames& names) {
  controller::RequestSample request;
  for (const FillTracker::Fill& fill : fills) {
    const auto name = names.find(fill.partition);
    request.latency_ms = std::min(1000 * fill.delay.count(), controller::kMaxLatencyMs);
    request.slowest = name == names.end() ? "" : name->second;  // it may have been removed since
    if (name != names.end()) request.queries.push_back({name->second, request.latency_ms});
  }
  if (WereSetTogether(fills)) request.slowest = kUndecided;
  return request;
}

}  // namespace

std::string_view InferenceStateName(InferenceState state) {
  constexpr std::array kNames = {"off", "steering", "few_samples", "unfilled", "set_together"};
  return kNames.at(static_cast<size_t>(state));
}

void Inference::Add(const FillTracker::Samples& samples, const PartitionNames& names,
                    controller::RequestWindowOptions options, Instant now) {
  options.requests = std::clamp<size_t>(options.requests, kMinRequests, kWindowRequests);
  window_.Configure(options);
  const double kept = std::exp(-2 * ((now - decayed_at_) / options.lifetime));
  decayed_at_ = now;
  fills_ *= kept;
  unfilled_misses_ = kept * unfilled_misses_ + static_cast<double>(samples.unfilled_misses);

  // Requests without a fill count too, since the P99 is that of all requests. They are interleaved
  // with the others, so that a full window, which drops its oldest, drops both kinds evenly.
  const size_t filled = samples.filled_requests.size();
  const size_t total =
      std::min<size_t>(filled + samples.other_requests, controller::kMaxBatchRequests);
  std::vector<controller::RequestSample> batch(total);
  for (size_t i = 0; i < filled; ++i) {
    batch[i * total / filled] = SampleOfFills(samples.filled_requests[i], names);
    fills_ += static_cast<double>(samples.filled_requests[i].size());
  }
  try {
    window_.Add(batch, now);
  } catch (const UserError& error) {
    LOG_FIRST_N(WARNING, 1) << "inference drops samples: " << error.what();
  }
}

Inference::Estimate Inference::Evaluate(Instant now) const {
  using enum InferenceState;
  if (unfilled_misses_ > std::max<double>(fills_, kMinFills)) return {kUnfilled};
  if (fills_ < kMinFills) return {kFewSamples};
  controller::TailSummary summary = window_.Summarize(now);
  if (summary.requests < kMinRequests) return {kFewSamples};
  double lead = 0;  // RBC attributed to a backend, minus RBC left undecided
  for (const controller::BackendTail& backend : summary.backends) {
    lead += backend.name == kUndecided ? -backend.rbc : backend.rbc;
  }
  if (lead < 0) return {kSetTogether};
  std::erase_if(summary.backends,
                [](const controller::BackendTail& each) { return each.name == kUndecided; });
  return {kSteering, std::move(summary)};
}

}  // namespace sherwood::server
