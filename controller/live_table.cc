#include "controller/live_table.h"

#include <algorithm>
#include <numeric>

#include "base/background_yield.h"

namespace sherwood::controller {
namespace {

using partition::Partition;

store::Quota QuotaOf(const Partition& each) {
  return {each.id, static_cast<Bytes>(each.target_bytes), each.spec.min_bytes, each.spec.max_bytes};
}

bool RoutesAlike(const Partition& a, const Partition& b) {
  return a.id == b.id && a.spec.TakesSameKeysAs(b.spec);
}

// allocated = used + a share of the free memory, in proportion to max(0, target - used).
void Allocate(std::vector<PartitionReport>& partitions, Bytes memory_bytes) {
  Bytes free_bytes = memory_bytes;
  Bytes claims = 0;
  for (const PartitionReport& each : partitions) {
    free_bytes -= std::min(free_bytes, each.stats.used_bytes);
    claims += each.target_bytes - std::min(each.target_bytes, each.stats.used_bytes);
  }
  const double met =
      claims <= free_bytes ? 1 : static_cast<double>(free_bytes) / static_cast<double>(claims);
  for (PartitionReport& each : partitions) {
    const Bytes claim = each.target_bytes - std::min(each.target_bytes, each.stats.used_bytes);
    each.allocated_bytes =
        each.stats.used_bytes + static_cast<Bytes>(met * static_cast<double>(claim));
  }
}

}  // namespace

LiveTable::LiveTable(store::StoreControl& control)
    : control_(control), table_(control.store().limit_bytes(), control.store().delimiter()) {
  stats_when_added_[table_.partitions().front().identity] = {};
}

void LiveTable::Commit(partition::Table table) {
  std::vector<PartitionId> added;
  for (const Partition& each : table.partitions()) {
    if (!stats_when_added_.contains(each.identity)) added.push_back(each.id);
  }
  control_.ClearUnreadLifetimes(added);

  std::vector<store::Quota> quotas;
  std::unordered_map<uint64_t, store::PartitionStats> stats_when_added;
  for (const Partition& each : table.partitions()) {
    quotas.push_back(QuotaOf(each));
    control_.SetEncodingRules(each.id, {each.spec.compress, each.spec.max_flash_bytes});
    const auto known = stats_when_added_.find(each.identity);
    const bool stays = known != stats_when_added_.end();
    stats_when_added[each.identity] = stays ? known->second : control_.store().StatsOf(each.id);
  }
  const bool removes = table.partitions().size() - added.size() < table_.partitions().size();
  const bool reroutes = !std::ranges::equal(table.partitions(), table_.partitions(), RoutesAlike);
  {
    const MutexLock lock(mutex_);
    std::swap(table_, table);
    std::swap(stats_when_added_, stats_when_added);
  }
  control_.SetQuotas(quotas, quotas.size());
  if (reroutes) control_.SetRouter(table_.MakeRouter());
  // A removed partition's id may be given out again only once it holds nothing.
  if (!removes) return;
  control_.FinishSweeps();
  for (const Partition& old : table.partitions()) {
    if (stats_when_added_.contains(old.identity)) continue;
    control_.WithdrawDictionaries(old.id);
    control_.SetKeyPrefix(old.id, "");
  }
}

void LiveTable::SetTargets(std::span<const size_t> positions,
                           std::span<const double> target_bytes) {
  std::vector<store::Quota> changed;
  {
    const MutexLock lock(mutex_);
    for (size_t i = 0; i < positions.size(); ++i) {
      Partition& each = table_.partitions()[positions[i]];
      if (std::exchange(each.target_bytes, target_bytes[i]) != target_bytes[i])
        changed.push_back(QuotaOf(each));
    }
  }
  control_.SetQuotas(changed, table_.partitions().size());
}

void LiveTable::EnforceMaximums() {
  for (const Partition& each : table_.partitions()) {
    if (each.spec.max_bytes != kUnlimited)
      control_.ShrinkTo(each.id, each.spec.max_bytes, YieldToWorkers);
  }
}

void LiveTable::EvictForRebalance(std::span<const double> bytes_before, double max_bytes) {
  const std::vector<Partition>& partitions = table_.partitions();
  std::vector<double> used(partitions.size());
  std::vector<double> excess(partitions.size());
  auto shortfall = -static_cast<double>(table_.memory_bytes());
  for (size_t i = 0; i < partitions.size(); ++i) {
    const double target = partitions[i].target_bytes;
    used[i] = static_cast<double>(control_.store().UsedBytes(partitions[i].id));
    shortfall += target > bytes_before[i] ? std::max(target, used[i]) : used[i];
    excess[i] = std::max(0.0, std::min(bytes_before[i], used[i]) - target);
  }
  const double all_excess = std::reduce(excess.begin(), excess.end());
  const double evicted = std::min({shortfall, all_excess, max_bytes});
  for (size_t i = 0; i < partitions.size() && evicted > 0; ++i) {
    if (excess[i] == 0) continue;
    control_.ShrinkTo(partitions[i].id,
                      static_cast<Bytes>(used[i] - excess[i] * evicted / all_excess),
                      YieldToWorkers);
  }
}

std::optional<partition::Table> LiveTable::WithDefaultResized(bool discovers) {
  const Partition& fallback = table_.partitions().front();
  if (fallback.spec.start_bytes) return std::nullopt;
  const auto memory = static_cast<double>(table_.memory_bytes());
  const auto used = static_cast<double>(control_.store().UsedBytes(kDefaultPartition));
  const double target = fallback.target_bytes;
  if (target == 0) granted_to_default_bytes_ = 0;

  double wanted = target;
  if (used == 0 && discovers && table_.partitions().size() > 1) {
    wanted = static_cast<double>(fallback.spec.min_bytes);
    granted_to_default_bytes_ = 0;
  } else if (used > target / 2) {
    const double equal_share = memory / static_cast<double>(table_.partitions().size());
    const double grant =
        std::max(table_.UnassignedBytes(), equal_share - granted_to_default_bytes_);
    wanted =
        std::min({std::max(4 * used, memory / 1024), target + grant, table_.MaxBytesFor(fallback)});
    if (wanted < target + kPageBytes / 16.0) return std::nullopt;
    granted_to_default_bytes_ += wanted - target;
  }
  if (wanted == target) return std::nullopt;
  partition::Table table = table_;
  table.Resize(partition::kDefaultPartitionName, wanted);
  table.Normalize();
  return table;
}

store::PartitionStats LiveTable::StatsOf(const Partition& partition) const {
  return control_.store().StatsOf(partition.id).Since(stats_when_added_.at(partition.identity));
}

std::vector<PartitionReport> LiveTable::Report() const {
  const MutexLock lock(mutex_);
  std::vector<PartitionReport> reports;
  for (const Partition& each : table_.partitions()) {
    reports.push_back({.spec = each.spec,
                       .id = each.id,
                       .identity = each.identity,
                       .discovered = each.origin == partition::PartitionOrigin::kDiscovered,
                       // Rounded down, but not for a floating-point error.
                       .target_bytes = static_cast<Bytes>(each.target_bytes + 1e-3),
                       .stats = StatsOf(each)});
  }
  Allocate(reports, table_.memory_bytes());
  return reports;
}

std::vector<partition::SavedPartition> LiveTable::Save() const {
  const MutexLock lock(mutex_);
  std::vector<partition::SavedPartition> saved;
  for (const Partition& each : table_.partitions()) {
    saved.push_back(
        {each.spec, each.origin, each.target_bytes / static_cast<double>(table_.memory_bytes())});
  }
  return saved;
}

void LiveTable::CheckName(std::string_view name) const {
  const MutexLock lock(mutex_);
  table_.CheckName(name);
}

}  // namespace sherwood::controller
