#pragma once

#include <optional>
#include <set>
#include <span>
#include <string>
#include <unordered_set>
#include <utility>
#include <vector>

#include "base/instant.h"
#include "partition/kind.h"
#include "partition/retirement.h"
#include "partition/sampled_key.h"
#include "partition/table.h"

namespace sherwood::partition {

struct DiscoveryOptions {
  // The most partitions that discovery makes.
  size_t max_partitions = 0;
  // Goes by the labels between the table's delimiter, and not by the shape of the keys.
  bool by_label = false;
};

// Decides which partitions to add, and which to retire, from a sample of keys. The tables that it
// returns are not yet normalized, and it returns none if there is no change. Not thread-safe.
class Discovery {
 public:
  explicit Discovery(Retirement::UseOf use_of) : retirement_(std::move(use_of)) {}

  // The partitions beside `default` whose keys may belong to one that is not yet known.
  std::vector<PartitionId> PartitionsToSample(const Table& table,
                                              const DiscoveryOptions& options) const;

  // Adds what the keys show. At the limit, a new partition can only replace an idle one.
  std::optional<Table> Propose(const Table& table, std::span<const SampledKey> sample,
                               const DiscoveryOptions& options, Instant now);

  // Removes the partitions that others have superseded. Call it about once a second.
  std::optional<Table> Review(const Table& table, Instant now);

  // For a partition that the operator removed.
  void Ban(const PartitionSpec& spec);

 private:
  bool AddLabels(std::span<const SampledKey> sample, size_t max_partitions, Table& table);
  bool AddKinds(std::span<const SampledKey> sample, size_t max_partitions, Table& table);
  bool AddPattern(const std::string& pattern, size_t max_partitions, Table& table);
  // False if there are too many partitions, and none can go.
  bool MakeRoom(const std::optional<Kind>& kind, size_t max_partitions, Table& table);

  Retirement retirement_;
  std::unordered_set<std::string> banned_labels_;
  std::set<Kind> banned_kinds_;
  std::unordered_set<std::string> inner_labels_;
};

}  // namespace sherwood::partition
