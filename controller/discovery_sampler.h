#pragma once

#include <string>
#include <unordered_map>
#include <unordered_set>

#include "base/instant.h"
#include "partition/table.h"
#include "store/store.h"

namespace sherwood::controller {

// Discovers partitions by looking at the keys that lately went to `default`, so it costs the data
// path nothing. Not thread-safe.
class DiscoverySampler {
 public:
  explicit DiscoverySampler(store::Store& store) : store_(store) {}

  // Whether enough has been stored, and enough time has passed, for another look.
  bool IsDue(Instant now) const;
  // The roster with what it found, not yet settled, or nothing if there is no change. Once there
  // are `most` discovered partitions, a new one can only replace one that has fallen idle.
  std::optional<partition::Table> Look(const partition::Table& roster, size_t most, Instant now);
  // For a partition that the operator removed.
  void Ban(const std::string& label) { banned_.insert(label); }

 private:
  struct Activity {
    uint64_t operations = 0;
    Instant since;
  };

  uint64_t UnplacedStores() const;
  std::vector<std::string> IdlePartitions(const partition::Table& roster, Instant now);

  store::Store& store_;
  std::unordered_set<std::string> banned_;
  // Those with an inner label take keys of any beginning, so they are looked at too.
  std::unordered_set<std::string> inner_labels_;
  std::vector<PartitionId> watched_{kDefaultPartition};
  std::unordered_map<uint64_t, Activity> activity_;  // by identity
  uint64_t stores_at_last_look_ = 0;
  Instant next_look_;
  Duration rest_{0};
};

}  // namespace sherwood::controller
