#include "policies/adaptive/baseline_feedback.h"

#include <algorithm>
#include <cmath>

namespace sherwood::policies {

// An integral controller on the weight's logarithm. For each turnover it adds
//
//   error = recent excess misses / recent misses of the baseline, at most 1
//
// A higher gain would make the partitions' weights chase each other, which costs all of them hits.
// So it reacts faster only to an error that is large beyond the sample's doubt.
void BaselineFeedback::Observe(double misses, const Estimate& excess, double turnovers) {
  constexpr double kMemoryTurnovers = 0.3;
  constexpr double kFewMisses = 20;
  constexpr double kLargeError = 0.25;
  constexpr double kGainForLargeErrors = 8;
  constexpr double kMaxLogWeight = 10;
  const double keep = std::exp(-turnovers / kMemoryTurnovers);
  baseline_misses_ = baseline_misses_ * keep + std::max(0.0, misses - excess.value);
  excess_ = {excess_.value * keep + excess.value, excess_.variance * keep * keep + excess.variance};

  const double scale = baseline_misses_ + kFewMisses;
  const double error = std::min(excess_.value / scale, 1.0);
  const double sure_error = (excess_.value - 2 * std::sqrt(excess_.variance)) / scale;
  const double gain = 1 + kGainForLargeErrors * std::clamp(sure_error - kLargeError, 0.0, 1.0);
  log_weight_ =
      std::clamp(log_weight_ + gain * error * std::min(turnovers, 1.0), 0.0, kMaxLogWeight);
}

void BaselineFeedback::RaiseTo(double weight) {
  log_weight_ = std::max(log_weight_, std::log(weight));
}

double BaselineFeedback::weight() const { return std::exp(log_weight_); }

}  // namespace sherwood::policies
