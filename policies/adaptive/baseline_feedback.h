#pragma once

#include "policies/interface/baseline_signals.h"

namespace sherwood::policies {

// Steers one weight so that misses stay at or below the baseline's. The weight rises while they are
// above, and otherwise sinks back to 1.
class BaselineFeedback {
 public:
  // Call once a round, with the round's own misses and their excess over the baseline's.
  // `turnovers` is the time since the last round.
  void Observe(double misses, const Estimate& excess, double turnovers);

  void RaiseTo(double weight);

  double weight() const;
  // Over the last third of a turnover or so.
  double baseline_misses() const { return baseline_misses_; }
  double excess_misses() const { return excess_.value; }

 private:
  double baseline_misses_ = 0;
  Estimate excess_;
  double log_weight_ = 0;
};

}  // namespace sherwood::policies
