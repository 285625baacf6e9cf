#include "partition/discovery.h"

#include <algorithm>

#include "partition/label_discovery.h"

namespace sherwood::partition {

std::vector<PartitionId> Discovery::PartitionsToSample(const Table& table) const {
  std::vector<PartitionId> ids{kDefaultPartition};
  for (const Partition& partition : table.partitions()) {
    if (inner_labels_.contains(partition.spec.label)) ids.push_back(partition.id);
  }
  return ids;
}

std::optional<Table> Discovery::Propose(const Table& table, std::span<const std::string> keys,
                                        size_t max_discovered, Instant now) {
  const auto is_known = [&](std::string_view label) {
    return banned_.contains(std::string(label)) || table.Find(SpecForLabel(label).name) != nullptr;
  };
  size_t discovered =
      std::ranges::count(table.partitions(), PartitionOrigin::kDiscovered, &Partition::origin);
  std::optional<Table> changed;
  std::vector<std::string> idle = IdlePartitions(table, now);
  for (const DiscoveredLabel& found : DiscoverLabels(keys, delimiter_, is_known)) {
    if (discovered >= max_discovered && idle.empty()) break;
    if (!changed) changed = table;
    if (discovered++ >= max_discovered) {
      changed->Remove(idle.back());
      idle.pop_back();
    }
    changed->Put(SpecForLabel(found.label), PartitionOrigin::kDiscovered);
    if (found.is_inner) inner_labels_.insert(found.label);
  }
  return changed;
}

std::vector<std::string> Discovery::IdlePartitions(const Table& table, Instant now) {
  constexpr Duration kIdleAfter = std::chrono::minutes(10);
  std::unordered_map<uint64_t, Activity> seen;
  std::vector<std::string> idle;
  for (const Partition& partition : table.partitions()) {
    if (partition.origin != PartitionOrigin::kDiscovered) continue;
    Activity activity{operations_(partition.id), now};
    const auto before = activity_.find(partition.identity);
    if (before != activity_.end() && before->second.operations == activity.operations)
      activity = before->second;
    if (now - activity.since >= kIdleAfter) idle.push_back(partition.spec.name);
    seen.emplace(partition.identity, activity);
  }
  activity_ = std::move(seen);
  return idle;
}

}  // namespace sherwood::partition
