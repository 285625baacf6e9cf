#include "controller/discovery_sampler.h"

#include <algorithm>

namespace sherwood::controller {

DiscoverySampler::DiscoverySampler(store::StoreControl& control)
    : control_(control), discovery_(control.store().delimiter(), [&control](PartitionId id) {
        const store::PartitionStats stats = control.store().StatsOf(id);
        return stats.hits + stats.misses + stats.stores;
      }) {}

uint64_t DiscoverySampler::StoresInSampledPartitions() const {
  uint64_t stores = 0;
  for (const PartitionId id : sampled_) stores += control_.store().StatsOf(id).stores;
  return stores;
}

bool DiscoverySampler::IsDue(Instant now) const {
  return now >= next_sample_ &&
         (backoff_.count() == 0 || StoresInSampledPartitions() != stores_at_last_sample_);
}

std::optional<partition::Table> DiscoverySampler::Discover(const partition::Table& table,
                                                           size_t max_discovered, Instant now) {
  constexpr size_t kSampleKeys = 2048;
  sampled_ = discovery_.PartitionsToSample(table);
  stores_at_last_sample_ = StoresInSampledPartitions();
  std::vector<std::string> keys;
  for (const PartitionId id : sampled_) {
    control_.VisitNewest(id, kSampleKeys / sampled_.size(),
                         [&](const store::ItemView& item) { keys.emplace_back(item.key()); });
  }
  std::optional<partition::Table> changed = discovery_.Propose(table, keys, max_discovered, now);

  // Exponential backoff while nothing is found, to about a second for a full sample. A discovery
  // resets it, as rarer keys show once the commoner ones have left `default`.
  const Duration max_backoff{0.02 + static_cast<double>(keys.size()) / kSampleKeys};
  backoff_ = changed ? Duration{0} : std::min(2 * backoff_ + Duration{0.005}, max_backoff);
  next_sample_ = After(now, backoff_);
  return changed;
}

}  // namespace sherwood::controller
