#include "server/rbc/inference.h"

#include <glog/logging.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "partition/refusal.h"

namespace sherwood {
namespace {

// Takes the blame when the fills do not show which backend was slowest. No partition has this name.
constexpr std::string_view kUndecided = "=";

// A client that waits for a slow backend pauses before it stores that backend's keys. One that
// stores everything at the end makes no pause after the other backends' last key.
bool WereSetTogether(const FillTracker::Fills& fills) {
  constexpr Duration kLeastPause{0.0002};
  constexpr double kLeastPauseShare = 0.05;
  const Duration enough = std::max(kLeastPause, kLeastPauseShare * fills.back().delay);
  for (size_t i = fills.size() - 1; i > 0; --i) {
    if (fills[i].delay - fills[i - 1].delay >= enough) return false;
    if (fills[i - 1].partition != fills.back().partition) return true;
  }
  return false;
}

RequestSample SampleOfFills(const FillTracker::Fills& fills,
                            const Inference::PartitionNames& names) {
  RequestSample request;
  for (const FillTracker::Fill& fill : fills) {
    const auto name = names.find(fill.partition);
    request.latency_ms = std::min(1000 * fill.delay.count(), kLongestLatencyMs);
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

void Inference::Add(const FillTracker::Harvest& harvest, const PartitionNames& names,
                    RequestWindowOptions options, Instant now) {
  options.requests = std::clamp<size_t>(options.requests, kLeastRequests, kWindowRequests);
  window_.Configure(options);
  const double kept = std::exp(-2 * ((now - faded_at_) / options.lifetime));
  faded_at_ = now;
  fills_ *= kept;
  unfilled_misses_ = kept * unfilled_misses_ + static_cast<double>(harvest.unfilled_misses);

  // The requests that waited for nothing are spread among the rest, for a full window drops its
  // oldest. They count because the P99 is that of all requests.
  const size_t filled = harvest.filled_requests.size();
  const size_t total = std::min<size_t>(filled + harvest.other_requests, kMostBatchRequests);
  std::vector<RequestSample> batch(total);
  for (size_t i = 0; i < filled; ++i) {
    batch[i * total / filled] = SampleOfFills(harvest.filled_requests[i], names);
    fills_ += static_cast<double>(harvest.filled_requests[i].size());
  }
  try {
    window_.Add(batch, now);
  } catch (const Refusal& refusal) {
    LOG_FIRST_N(WARNING, 1) << "--infer-rbc drops samples: " << refusal.what();
  }
}

Inference::Verdict Inference::Judge(Instant now) const {
  using enum InferenceState;
  if (unfilled_misses_ > std::max<double>(fills_, kLeastFills)) return {kUnfilled};
  if (fills_ < kLeastFills) return {kFewSamples};
  TailSummary summary = window_.Summarize(now);
  if (summary.requests < kLeastRequests) return {kFewSamples};
  double lead = 0;  // of the slow requests with a clear culprit over those without
  for (const BackendTail& backend : summary.backends) {
    lead += backend.name == kUndecided ? -backend.rbc : backend.rbc;
  }
  if (lead < 0) return {kSetTogether};
  std::erase_if(summary.backends, [](const BackendTail& each) { return each.name == kUndecided; });
  return {kSteering, std::move(summary)};
}

}  // namespace sherwood
