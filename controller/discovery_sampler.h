#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/instant.h"
#include "partition/discovery.h"
#include "store/store_control.h"

namespace sherwood::controller {

// Feeds discovery with the keys that were stored last, read from the store's queues, so discovery
// costs the data path nothing. Not thread-safe.
class DiscoverySampler {
 public:
  explicit DiscoverySampler(store::StoreControl& control);

  // Whether something has been stored, and enough time has passed, for another sample.
  bool IsDue(Instant now) const;
  // See partition::Discovery::Propose.
  std::optional<partition::Table> Discover(const partition::Table& table, size_t max_discovered,
                                           Instant now);
  void Ban(const std::string& label) { discovery_.Ban(label); }

 private:
  uint64_t StoresInSampledPartitions() const;

  store::StoreControl& control_;
  partition::Discovery discovery_;
  std::vector<PartitionId> sampled_{kDefaultPartition};
  uint64_t stores_at_last_sample_ = 0;
  Instant next_sample_;
  Duration backoff_{0};
};

}  // namespace sherwood::controller
