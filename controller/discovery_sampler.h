#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/instant.h"
#include "base/log_line.h"
#include "partition/discovery.h"
#include "store/store_control.h"

namespace sherwood::controller {

// Feeds discovery with the keys that were stored last, read from the store's queues, so discovery
// costs the data path nothing. Both calls that discover return the normalized table to put in
// force, or nothing if there is no change. Not thread-safe.
class DiscoverySampler {
 public:
  DiscoverySampler(store::StoreControl& control, LogLine log);

  std::optional<partition::Table> Discover(const partition::Table& table,
                                           const partition::DiscoveryOptions& options, Instant now);
  // Samples only if something has been stored, and enough time has passed.
  std::optional<partition::Table> DiscoverIfDue(const partition::Table& table,
                                                const partition::DiscoveryOptions& options,
                                                Instant now);
  void Ban(const partition::PartitionSpec& spec) { discovery_.Ban(spec); }

 private:
  bool IsSampleDue(const partition::DiscoveryOptions& options, Instant now) const;
  void Sample(PartitionId id, size_t count, Instant now, std::vector<partition::SampledKey>& keys);
  void SampleDiscovered(const std::vector<PartitionId>& ids, Instant now,
                        std::vector<partition::SampledKey>& keys);
  void CarryOverLargeItems(std::vector<partition::SampledKey>& keys);
  uint64_t StoresInWatchedPartitions() const;
  std::optional<partition::Table> Accept(const partition::Table& before,
                                         std::optional<partition::Table> after) const;

  store::StoreControl& control_;
  const LogLine log_;
  partition::Discovery discovery_;
  // Any store to one of these calls for a sample.
  std::vector<PartitionId> watched_{kDefaultPartition};
  uint64_t stores_at_last_sample_ = 0;
  // Inserts to the others call for one too, at gaps that double while nothing is found.
  uint64_t inserts_at_last_sample_ = 0;
  uint64_t insert_gap_ = 0;
  size_t samples_ = 0;
  std::deque<partition::SampledKey> large_items_;  // of `default`, oldest first
  Instant next_sample_;
  Instant next_review_;
  Duration backoff_{0};
};

}  // namespace sherwood::controller
