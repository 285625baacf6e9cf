#include "controller/discovery_sampler.h"

#include <algorithm>

#include "partition/label_discovery.h"

namespace sherwood::controller {

uint64_t DiscoverySampler::UnplacedStores() const {
  uint64_t stores = 0;
  for (const PartitionId id : watched_) stores += store_.StatsOf(id).stores;
  return stores;
}

bool DiscoverySampler::IsDue(Instant now) const {
  return now >= next_look_ && (rest_.count() == 0 || UnplacedStores() != stores_at_last_look_);
}

std::optional<partition::Table> DiscoverySampler::Look(const partition::Table& roster, size_t most,
                                                       Instant now) {
  constexpr size_t kSampleKeys = 2048;
  watched_.resize(1);
  size_t discovered = 0;
  for (const partition::Partition& member : roster.members()) {
    discovered += member.origin == partition::PartitionOrigin::kDiscovered ? 1 : 0;
    if (inner_labels_.contains(member.spec.label)) watched_.push_back(member.id);
  }
  stores_at_last_look_ = UnplacedStores();
  std::vector<std::string> keys;
  for (const PartitionId id : watched_) {
    store_.VisitNewest(id, kSampleKeys / watched_.size(),
                       [&](const store::ItemView& item) { keys.emplace_back(item.key()); });
  }
  const auto is_known = [&](std::string_view label) {
    return banned_.contains(std::string(label)) ||
           roster.Find(partition::SpecForLabel(label).name) != nullptr;
  };

  std::optional<partition::Table> changed;
  std::vector<std::string> idle = IdlePartitions(roster, now);
  for (const partition::DiscoveredLabel& found :
       partition::DiscoverLabels(keys, store_.delimiter(), is_known)) {
    if (discovered >= most && idle.empty()) break;
    if (!changed) changed = roster;
    if (discovered++ >= most) {
      changed->Remove(idle.back());
      idle.pop_back();
    }
    changed->Put(partition::SpecForLabel(found.label), partition::PartitionOrigin::kDiscovered);
    if (found.is_inner) inner_labels_.insert(found.label);
  }

  // A find may hide another behind it. Looks that find nothing grow rare, as far as they cost.
  const Duration longest_rest{0.02 + static_cast<double>(keys.size()) / kSampleKeys};
  rest_ = changed ? Duration{0} : std::min(2 * rest_ + Duration{0.005}, longest_rest);
  next_look_ = After(now, rest_);
  return changed;
}

std::vector<std::string> DiscoverySampler::IdlePartitions(const partition::Table& roster,
                                                          Instant now) {
  constexpr Duration kIdleAfter = std::chrono::minutes(10);
  std::unordered_map<uint64_t, Activity> seen;
  std::vector<std::string> idle;
  for (const partition::Partition& member : roster.members()) {
    if (member.origin != partition::PartitionOrigin::kDiscovered) continue;
    const store::PartitionStats stats = store_.StatsOf(member.id);
    Activity activity{stats.hits + stats.misses + stats.stores, now};
    const auto before = activity_.find(member.identity);
    if (before != activity_.end() && before->second.operations == activity.operations) {
      activity = before->second;
    }
    if (now - activity.since >= kIdleAfter) idle.push_back(member.spec.name);
    seen.emplace(member.identity, activity);
  }
  activity_ = std::move(seen);
  return idle;
}

}  // namespace sherwood::controller
