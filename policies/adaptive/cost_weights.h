#pragma once

#include <span>
#include <vector>

#include "policies/adaptive/baseline_feedback.h"
#include "policies/interface/snapshot.h"

namespace sherwood::policies {

// Steers the memory that the baseline leaves over to the backends whose misses are waited for
// longest. Their weights rise only while the other partitions miss less than in the baseline, and
// fall when they do not, so a wrong guess costs only what the cache had saved. Not thread-safe.
class CostWeights {
 public:
  // Call once a round, with each partition's feedback. Gives each one's weight, which is at
  // least 1.
  std::vector<double> Update(const Snapshot& now,
                             std::span<const BaselineFeedback* const> feedback);

 private:
  double max_log_weight_ = 0;
};

}  // namespace sherwood::policies
