#pragma once

#include <array>
#include <atomic>

#include "base/units.h"
#include "controller/baseline/sampled_lru.h"

namespace sherwood::controller {

// Estimates how large one shared LRU queue would have to be to miss as seldom as the cache does.
// One caller at a time, but any thread may call ratio().
class MatchingSize {
 public:
  // The most that it can tell, as a multiple of the cache's size.
  static constexpr double kMaxRatio = 4;

  // For a get that the baseline missed, of a key that had been idle that long.
  void CountDeepReuse(uint32_t idle_ticks, double weight);
  void CountSaved(double misses) { saved_ += misses; }
  // Learns how deep each idle time lies, and makes a new estimate. All counts then fade by `keep`.
  void Update(SampledLru& lru, uint32_t tick, double capacity_bytes, double keep);

  // That size over the cache's own. It is 1 while the cache saves nothing. If the sample does not
  // reach deep enough, it is as deep as the sample reaches, and so too low.
  double ratio() const { return ratio_.load(std::memory_order_relaxed); }

 private:
  static constexpr size_t kSteps = 48;
  static constexpr double kStep = (kMaxRatio - 1) / kSteps;

  // The idle ticks at the far end of each step of depth beyond the baseline.
  std::array<uint32_t, kSteps> idle_at_step_{};
  size_t steps_reached_ = 0;
  std::array<double, kSteps> reuses_{};
  double saved_ = 0;
  std::atomic<double> ratio_{1};
};

}  // namespace sherwood::controller
