#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <unordered_map>

#include "controller/rbc/request_window.h"
#include "server/rbc/fill_tracker.h"

namespace sherwood::server {

// Whether the inferred RBC is in use (kSteering), and if not, why.
enum class InferenceState : uint8_t { kOff, kSteering, kFewSamples, kUnfilled, kSetTogether };

// "off", "steering", "few_samples", "unfilled" or "set_together".
std::string_view InferenceStateName(InferenceState state);

// Infers RBC from timed fills, and decides whether the result is reliable. A request's wait for
// backends is the delay of its last fill, and that fill's partition is its slowest backend. The
// wait stands in for the request's latency, which the cache cannot see. Not thread-safe.
class Inference {
 public:
  static constexpr uint64_t kMinRequests = 500;
  static constexpr uint64_t kMinFills = 50;
  static constexpr size_t kWindowRequests = 100'000;

  using PartitionNames = std::unordered_map<PartitionId, std::string>;
  struct Estimate {
    InferenceState state = InferenceState::kFewSamples;
    controller::TailSummary summary;  // empty unless the state is kSteering
  };

  void Add(const FillTracker::Samples& samples, const PartitionNames& names,
           controller::RequestWindowOptions options, Instant now);
  // Takes a few milliseconds.
  Estimate Evaluate(Instant now) const;

 private:
  controller::RequestWindow window_;
  // These two decay by exp(-2 t / lifetime), so that they cover about the same time as the window.
  double fills_ = 0;
  double unfilled_misses_ = 0;
  Instant decayed_at_;
};

}  // namespace sherwood::server
