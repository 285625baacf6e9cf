#pragma once

#include <span>
#include <vector>

namespace sherwood::policies {

struct Climber {
  double bytes = 0;
  double min = 0;
  double max = 0;
  double credit_bytes = 0;  // what its shadow hits earned this round
};

// One round of Cliffhanger's hill climbing, which returns the new sizes. The paper takes each
// credit from one other queue at random; this takes it from all others equally, which is the same
// without the noise. The sum stays as it is, and at most `max_moved` bytes change hands.
std::vector<double> Climb(std::span<const Climber> climbers, double max_moved);

}  // namespace sherwood::policies
