#include "controller/discovery_sampler.h"

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "partition/discovered_names.h"
#include "partition/shape_discovery.h"

namespace sherwood::controller {
namespace {

using partition::SampledKey;

constexpr size_t kFullSampleKeys = 2048;

}  // namespace

DiscoverySampler::DiscoverySampler(store::StoreControl& control, LogLine log)
    : control_(control), log_(std::move(log)), discovery_([&control](PartitionId id) {
        const store::PartitionStats stats = control.store().StatsOf(id);
        return partition::PartitionUse{stats.all_hits() + stats.all_misses() + stats.stores,
                                       stats.items};
      }) {}

std::optional<partition::Table> DiscoverySampler::DiscoverIfDue(
    const partition::Table& table, const partition::DiscoveryOptions& options, Instant now) {
  if (now >= next_review_) {
    next_review_ = After(now, Duration(1));
    if (auto reviewed = Accept(table, discovery_.Review(table, now))) return reviewed;
  }
  return IsSampleDue(options, now) ? Discover(table, options, now) : std::nullopt;
}

bool DiscoverySampler::IsSampleDue(const partition::DiscoveryOptions& options, Instant now) const {
  if (now < next_sample_) return false;
  if (backoff_.count() == 0 || StoresInWatchedPartitions() != stores_at_last_sample_) return true;
  return !options.by_label &&
         control_.store().traffic().inserts - inserts_at_last_sample_ > insert_gap_;
}

std::optional<partition::Table> DiscoverySampler::Discover(
    const partition::Table& table, const partition::DiscoveryOptions& options, Instant now) {
  constexpr uint64_t kMinInsertGap = 16;
  constexpr uint64_t kMaxInsertGap = 65'536;
  const std::vector<PartitionId> others = discovery_.PartitionsToSample(table, options);
  watched_ = {kDefaultPartition};
  if (options.by_label) watched_.insert(watched_.end(), others.begin(), others.end());
  stores_at_last_sample_ = StoresInWatchedPartitions();
  inserts_at_last_sample_ = control_.store().traffic().inserts;

  std::vector<SampledKey> keys;
  for (const PartitionId id : watched_) Sample(id, kFullSampleKeys / watched_.size(), now, keys);
  // Exponential backoff while nothing is found, to about a second for a full sample. A discovery
  // resets it, as rarer keys show once the commoner ones have left `default`.
  Duration max_backoff{0.02 + static_cast<double>(keys.size()) / kFullSampleKeys};
  if (!options.by_label) {
    CarryOverLargeItems(keys);
    SampleDiscovered(others, now, keys);
    // A few keys that stay in `default` must not have the others sampled all the time.
    max_backoff = std::max(max_backoff, Duration(static_cast<double>(keys.size()) / 4096));
  }
  std::optional<partition::Table> changed =
      Accept(table, discovery_.Propose(table, keys, options, now));

  backoff_ = changed ? Duration{0} : std::min(2 * backoff_ + Duration{0.005}, max_backoff);
  insert_gap_ = changed ? 0 : std::clamp(2 * insert_gap_, kMinInsertGap, kMaxInsertGap);
  next_sample_ = After(now, backoff_);
  return changed;
}

void DiscoverySampler::Sample(PartitionId id, size_t count, Instant now,
                              std::vector<SampledKey>& keys) {
  control_.VisitNewest(id, count, [&](const store::ItemView& item) {
    keys.push_back({item.key(), item.footprint(),
                    now - std::chrono::seconds(control_.store().IdleSeconds(item))});
  });
}

// The partitions take turns: one gives a full sample, which can split it, and some others give
// enough keys to show which kinds lie beside it.
void DiscoverySampler::SampleDiscovered(const std::vector<PartitionId>& ids, Instant now,
                                        std::vector<SampledKey>& keys) {
  constexpr size_t kMaxPartitionsInSample = 16;
  const size_t count = std::min(ids.size(), kMaxPartitionsInSample);
  ++samples_;
  for (size_t i = 0; i < count; ++i) {
    Sample(ids[(samples_ + i) % ids.size()], kFullSampleKeys / (i == 0 ? 1 : 2 * count), now, keys);
  }
}

// A kind that is large but very rare has too few keys in any one sample.
void DiscoverySampler::CarryOverLargeItems(std::vector<SampledKey>& keys) {
  constexpr size_t kMaxLargeItems = 64;
  const partition::KindThreshold threshold(keys, keys.size());
  std::unordered_set<std::string> earlier;
  for (const SampledKey& key : large_items_) earlier.insert(key.text);
  std::vector<SampledKey> fresh;
  for (const SampledKey& key : keys) {
    if (earlier.erase(key.text) == 0 && threshold.IsLarge(key.bytes)) fresh.push_back(key);
  }
  for (const SampledKey& key : large_items_) {
    if (earlier.contains(key.text)) keys.push_back(key);
  }
  large_items_.insert(large_items_.end(), fresh.begin(), fresh.end());
  while (large_items_.size() > kMaxLargeItems) large_items_.pop_front();
}

uint64_t DiscoverySampler::StoresInWatchedPartitions() const {
  uint64_t stores = 0;
  for (const PartitionId id : watched_) stores += control_.store().StatsOf(id).stores;
  return stores;
}

std::optional<partition::Table> DiscoverySampler::Accept(
    const partition::Table& before, std::optional<partition::Table> after) const {
  if (!after) return std::nullopt;
  try {
    after->Normalize();
  } catch (const UserError&) {
    return std::nullopt;  // there are as many partitions as there can be
  }
  if (log_) std::ranges::for_each(partition::DescribeDiscoveries(before, *after), log_);
  return after;
}

}  // namespace sherwood::controller
