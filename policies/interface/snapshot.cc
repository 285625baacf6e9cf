#include "policies/interface/snapshot.h"

#include <algorithm>

namespace sherwood::policies {

double PartitionSnapshot::ShadowHitsWithin(double bytes, Bytes cache_bytes) const {
  double sum = 0;
  for (const store::QueueReading& queue : queues) {
    double begin = 0;
    for (size_t bin = 0; bin < store::kDepthBins && begin < bytes; ++bin) {
      const double end = store::DepthBinEnd(bin, cache_bytes);
      if (queue.shadow_hits[bin] > 0) {
        sum += queue.shadow_hits[bin] * std::min(1.0, (bytes - begin) / (end - begin));
      }
      begin = end;
    }
  }
  return sum;
}

uint64_t CacheSummary::MissesPerRound(double rounds_per_turnover) const {
  constexpr double kMin = 256;  // fewer tell nothing
  const double items =
      static_cast<double>(memory_bytes) / std::max(mean_item_bytes, incoming_item_bytes);
  return static_cast<uint64_t>(std::max(items / rounds_per_turnover, kMin));
}

Targets Snapshot::CurrentTargets() const {
  Targets targets;
  targets.reserve(partitions.size());
  for (const PartitionSnapshot& partition : partitions) targets.push_back(partition.target_bytes);
  return targets;
}

}  // namespace sherwood::policies
