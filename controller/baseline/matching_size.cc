#include "controller/baseline/matching_size.h"

#include <algorithm>

namespace sherwood::controller {

void MatchingSize::CountDeepReuse(uint32_t idle_ticks, double weight) {
  const std::span reached(idle_at_step_.data(), steps_reached_);
  const size_t step = std::ranges::lower_bound(reached, idle_ticks) - reached.begin();
  // Beyond the deepest step so far lies the one that is just being reached.
  if (step < kSteps) reuses_[step] += weight;
}

void MatchingSize::Update(SampledLru& lru, uint32_t tick, double capacity_bytes, double keep) {
  double depth_bytes = 0;
  steps_reached_ = 0;
  lru.ForEach([&](const SampledLru::Entry& entry) {
    depth_bytes += entry.bytes();
    while (steps_reached_ < kSteps &&
           depth_bytes >= capacity_bytes * (1 + kStep * static_cast<double>(steps_reached_ + 1))) {
      idle_at_step_[steps_reached_++] = tick - entry.tick;
    }
  });

  double ratio = 1;
  double unmatched = saved_;
  for (size_t step = 0; step < std::min(steps_reached_ + 1, kSteps) && unmatched > 0; ++step) {
    ratio += kStep * (reuses_[step] > unmatched ? unmatched / reuses_[step] : 1);
    unmatched -= reuses_[step];
  }
  ratio_.store(ratio, std::memory_order_relaxed);
  saved_ *= keep;
  for (double& count : reuses_) count *= keep;
}

}  // namespace sherwood::controller
