#include "store/eviction/partition_shard.h"

#include <algorithm>
#include <utility>

#include "base/key.h"

namespace sherwood::store {
namespace {

// What a queue gets while the plan gives it nothing, so that what was just stored can be read.
constexpr float kMinShare = 1.0F / 256;

}  // namespace

void PartitionShard::SetQuota(const Quota& quota, Bytes floor_bytes) {
  constexpr Bytes kBoundBytesPerSlackByte = 256;
  quota_ = quota;
  const Bytes bound = quota.min_bytes > 0 ? quota.min_bytes : quota.max_bytes;
  slack_bytes_ = is_bounded() ? bound / kBoundBytesPerSlackByte / shards_ : kUnlimited;
  Publish();
  target_bytes_ = static_cast<double>(std::max({quota.target_bytes, floor_bytes, Bytes{1}})) /
                  static_cast<double>(shards_);
}

void PartitionShard::PublishNow() {
  const Bytes used = used_bytes.value();
  published_bytes_.fetch_add(used - std::exchange(own_published_bytes_, used),
                             std::memory_order_relaxed);
}

Bytes PartitionShard::MostUsedInAllShards() const {
  return published_bytes_.load(std::memory_order_relaxed) - own_published_bytes_ +
         used_bytes.value() + (shards_ - 1) * slack_bytes_;
}

Bytes PartitionShard::LeastUsedInAllShards() const {
  const Bytes most = MostUsedInAllShards();
  return most - std::min(most, 2 * (shards_ - 1) * slack_bytes_);
}

void PartitionShard::SetPlan(const QueuePlan& plan) {
  plan_ = plan;
  is_banded_ = !plan_.empty() && plan_.front().band != kAllSizes;
  is_split_ = std::ranges::any_of(plan_, [](const auto& band) { return band.left_keys > 0; });
  ForEachQueue([this](QueueId id, Queue& queue) { ApplyPlan(id, queue); });
}

QueueId PartitionShard::QueueFor(Bytes footprint, uint64_t hash) const {
  const Band band = is_banded_ ? BandOf(footprint) : kAllSizes;
  const auto right = static_cast<QueueId>(band * 2);
  const BandPlan* const plan = is_split_ ? PlanFor(band) : nullptr;
  return plan != nullptr && SplitBits(hash) < plan->left_keys * 0x1p32 ? right + 1 : right;
}

Queue& PartitionShard::queue(QueueId id) {
  if (id >= queues_.size()) queues_.resize(id + 1);
  if (queues_[id] == nullptr) {
    queues_[id] = std::make_unique<Queue>();
    ApplyPlan(id, *queues_[id]);
  }
  return *queues_[id];
}

Queue* PartitionShard::FullestQueue() const {
  Queue* fullest = nullptr;
  float most = 0;
  ForEachQueue([&](QueueId /*id*/, Queue& queue) {
    const float fullness = static_cast<float>(queue.bytes()) / queue.share;
    if (fullness <= most) return;
    most = fullness;
    fullest = &queue;
  });
  return fullest;
}

void PartitionShard::ReadQueues(std::vector<QueueReading>& readings) const {
  ForEachQueue([&](QueueId id, Queue& queue) {
    auto reading = std::ranges::find_if(readings, [=](const QueueReading& each) {
      return each.band == BandOfQueue(id) && each.left == IsLeftQueue(id);
    });
    if (reading == readings.end()) {
      reading = readings.insert(reading, {.band = BandOfQueue(id), .left = IsLeftQueue(id)});
    }
    reading->used_bytes += queue.bytes();
    reading->protected_bytes += queue.protected_bytes();
    reading->items += queue.items();
    for (size_t bin = 0; bin < kDepthBins; ++bin) {
      reading->shadow_hits[bin] += std::exchange(queue.shadow_hits[bin], 0);
    }
  });
}

const BandPlan* PartitionShard::PlanFor(Band band) const {
  const auto found = std::ranges::find(plan_, band, &BandPlan::band);
  return found == plan_.end() ? nullptr : &*found;
}

void PartitionShard::ApplyPlan(QueueId id, Queue& queue) const {
  const BandPlan* const found = PlanFor(BandOfQueue(id));
  // A size that the plan has not met competes at once, as if it had half the partition. Queues of
  // an earlier plan get nothing, and so drain.
  constexpr float kNewBandShare = 0.5;
  const bool takes_items = is_banded_ == (BandOfQueue(id) != kAllSizes);
  const float unplanned_share = is_banded_ ? kNewBandShare : 1;
  const BandPlan plan =
      found != nullptr ? *found : BandPlan{.share = takes_items ? unplanned_share : 0};
  const float side = IsLeftQueue(id) ? plan.left_share : 1 - plan.left_share;
  queue.share = std::max(plan.share * side, kMinShare);
  queue.probation_share = plan.probation_share;
}

}  // namespace sherwood::store
