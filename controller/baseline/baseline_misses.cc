#include "controller/baseline/baseline_misses.h"

#include <algorithm>
#include <cmath>

namespace sherwood::controller {

void BaselineMisses::Add(uint64_t identity, double saved) {
  const MutexLock lock(mutex_);
  counts_[identity].saved += saved;
}

void BaselineMisses::KeepOnly(std::span<const uint64_t> identities) {
  const MutexLock lock(mutex_);
  std::unordered_map<uint64_t, Counts> kept;
  for (const uint64_t identity : identities) kept.insert(counts_.extract(identity));
  counts_ = std::move(kept);
}

uint64_t BaselineMisses::Of(uint64_t identity, const store::PartitionStats& stats) const {
  const MutexLock lock(mutex_);
  Counts& counts = counts_[identity];
  const double estimate = std::clamp(static_cast<double>(stats.misses) + counts.saved, 0.0,
                                     static_cast<double>(stats.hits + stats.misses));
  return counts.reported = std::max<uint64_t>(counts.reported, std::llround(estimate));
}

}  // namespace sherwood::controller
