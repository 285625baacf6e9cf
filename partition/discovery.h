#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "base/instant.h"
#include "partition/table.h"

namespace sherwood::partition {

// Decides which partitions to add, and which idle ones to retire for them, from a sample of keys.
// Not thread-safe.
class Discovery {
 public:
  // How many operations a partition has ever served.
  using OperationCount = std::function<uint64_t(PartitionId)>;

  Discovery(char delimiter, OperationCount operations)
      : delimiter_(delimiter), operations_(std::move(operations)) {}

  // The partitions whose keys may belong to one that is not yet known: `default`, and those with an
  // inner label, which take keys of any beginning.
  std::vector<PartitionId> PartitionsToSample(const Table& table) const;

  // The table with what the keys show, not yet normalized, or nothing if there is no change. Once
  // there are `max_discovered` partitions, a new one can only replace one that has fallen idle.
  std::optional<Table> Propose(const Table& table, std::span<const std::string> keys,
                               size_t max_discovered, Instant now);

  // For a partition that the operator removed.
  void Ban(const std::string& label) { banned_.insert(label); }

 private:
  struct Activity {
    uint64_t operations = 0;
    Instant since;
  };

  std::vector<std::string> IdlePartitions(const Table& table, Instant now);

  const char delimiter_;
  const OperationCount operations_;
  std::unordered_set<std::string> banned_;
  std::unordered_set<std::string> inner_labels_;
  std::unordered_map<uint64_t, Activity> activity_;  // by identity
};

}  // namespace sherwood::partition
