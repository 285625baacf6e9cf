#include "partition/retirement.h"

#include <algorithm>
#include <utility>

namespace sherwood::partition {
namespace {

std::optional<Kind> KindOfPartition(const Partition& partition) {
  const std::vector<std::string>& patterns = partition.spec.discovered_patterns;
  return patterns.empty() ? std::nullopt : std::optional(KindOf(patterns.front()));
}

}  // namespace

void Retirement::Observe(const Table& table, Instant now) {
  std::unordered_map<uint64_t, Activity> seen;
  for (const Partition& partition : table.partitions()) {
    if (partition.origin != PartitionOrigin::kDiscovered) continue;
    const auto [entry, is_new] = activity_.try_emplace(partition.identity);
    Activity activity = entry->second;
    const PartitionUse use = use_of_(partition.id);
    if (is_new || use.operations != activity.use.operations) activity.since = now;
    activity.use = use;
    seen.emplace(partition.identity, activity);
  }
  activity_ = std::move(seen);
  now_ = now;
}

void Retirement::NoteSplit(const Partition& partition) {
  const auto found = activity_.find(partition.identity);
  if (found != activity_.end()) found->second.was_split = true;
}

Duration Retirement::IdleTime(const Partition& partition) const {
  const auto found = activity_.find(partition.identity);
  return found == activity_.end() ? Duration(0) : Duration(now_ - found->second.since);
}

std::vector<uint64_t> Retirement::Superseded(const Table& table) const {
  constexpr Duration kIdleBesideSuccessor = std::chrono::minutes(1);
  const auto is_idle = [&](const Partition& each) {
    return IdleTime(each) >= kIdleBesideSuccessor;
  };
  std::unordered_map<std::string, uint64_t> youngest_busy;  // by short name
  if (std::ranges::any_of(table.partitions(), is_idle)) {
    for (const Partition& partition : table.partitions()) {
      const std::optional<Kind> kind = KindOfPartition(partition);
      if (!kind || IdleTime(partition) >= kIdleBesideSuccessor / 6) continue;
      uint64_t& youngest = youngest_busy[ShortNameOf(*kind)];
      youngest = std::max(youngest, partition.identity);
    }
  }
  std::vector<uint64_t> superseded;
  for (const Partition& partition : table.partitions()) {
    const auto activity = activity_.find(partition.identity);
    if (activity == activity_.end() || partition.spec.has_rules()) continue;
    const std::optional<Kind> kind = is_idle(partition) ? KindOfPartition(partition) : std::nullopt;
    // A kind that came back once is only slow.
    const bool has_successor =
        kind && !retired_.contains(*kind) && youngest_busy[ShortNameOf(*kind)] > partition.identity;
    if (has_successor || (activity->second.was_split && activity->second.use.items == 0)) {
      superseded.push_back(partition.identity);
    }
  }
  return superseded;
}

std::optional<uint64_t> Retirement::Replaceable(const Table& table,
                                                const std::optional<Kind>& kind) const {
  constexpr Duration kIdleAfter = std::chrono::minutes(10);
  constexpr Duration kNamesakeIdleAfter = std::chrono::seconds(3);
  for (const Partition& partition : table.partitions()) {
    const Duration idle = IdleTime(partition);
    if (idle >= kIdleAfter) return partition.identity;
    if (!kind || idle < kNamesakeIdleAfter || partition.spec.has_rules()) continue;
    const std::optional<Kind> old = KindOfPartition(partition);
    if (old && !retired_.contains(*old) && ShortNameOf(*old) == ShortNameOf(*kind)) {
      return partition.identity;
    }
  }
  return std::nullopt;
}

void Retirement::Retire(uint64_t identity, Table& table) {
  constexpr size_t kMaxRemembered = 4096;
  if (retired_.size() >= kMaxRemembered) retired_.clear();
  const auto partition = std::ranges::find(table.partitions(), identity, &Partition::identity);
  if (const std::optional<Kind> kind = KindOfPartition(*partition)) retired_[*kind] = now_;
  // Its items go to `default`, and a flush of their former name must still find them.
  for (const std::string& label : partition->spec.former_labels) {
    table.partitions().front().spec.AddFormerLabel(label);
  }
  table.RemoveIf([identity](const Partition& each) { return each.identity == identity; });
}

std::optional<Instant> Retirement::RetiredAt(const Kind& kind) const {
  const auto found = retired_.find(kind);
  return found == retired_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace sherwood::partition
