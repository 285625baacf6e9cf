#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "base/counter.h"
#include "store/eviction/encoded_counts.h"
#include "store/eviction/moving_average.h"
#include "store/eviction/queue.h"
#include "store/eviction/quota.h"

namespace sherwood::store {

// The queue that partitions share under the `shared` policy.
inline constexpr QueueId kPoolQueue = 31;

// What one partition holds in one shard: its queues, its quota and its counts. The shard's lock
// guards it, but any thread may read the counters.
class PartitionShard {
 public:
  // `published_bytes` is shared with the partition's parts in the other shards.
  PartitionShard(PartitionId id, size_t shards, std::atomic<Bytes>& published_bytes)
      : shards_(shards), published_bytes_(published_bytes) {
    quota_.partition = id;
  }

  PartitionId id() const { return quota_.partition; }
  const Quota& quota() const { return quota_; }
  // A target below `floor_bytes` counts as that, so that what was just stored can be read.
  void SetQuota(const Quota& quota, Bytes floor_bytes);
  void SetPlan(const QueuePlan& plan);
  bool is_bounded() const { return quota_.min_bytes > 0 || quota_.max_bytes != kUnlimited; }
  // Call when used_bytes has changed. A partition with bounds adds that to the sum over all shards,
  // but only now and then, so that a store seldom touches a line that other cores use.
  void Publish() {
    const Bytes used = used_bytes.value();
    if (std::max(used, own_published_bytes_) - std::min(used, own_published_bytes_) > slack_bytes_)
      PublishNow();
  }
  // For a partition with bounds: what it holds in all shards is within this range. Its width is
  // 1/128 of the lower bound that is set, and 0 with one shard.
  Bytes LeastUsedInAllShards() const;
  Bytes MostUsedInAllShards() const;
  // This shard's part of the target.
  double target_bytes() const { return target_bytes_; }
  double Pressure() const { return static_cast<double>(used_bytes.value()) / target_bytes_; }

  // Where the plan puts an item. The hash counts only if is_split().
  QueueId QueueFor(Bytes footprint, uint64_t hash) const;
  bool is_split() const { return is_split_; }
  Queue& queue(QueueId id);
  // The queue that is furthest above its share. Null if all are empty.
  Queue* FullestQueue() const;
  // Adds its queues to the readings, and clears their shadow hits.
  void ReadQueues(std::vector<QueueReading>& readings) const;
  template <typename Visit>
  void ForEachQueue(Visit visit) const {
    for (size_t id = 0; id < queues_.size(); ++id) {
      if (queues_[id] != nullptr) visit(static_cast<QueueId>(id), *queues_[id]);
    }
  }

  EncodedCounts& encoded() { return encoded_; }
  const EncodedCounts& encoded() const { return encoded_; }

  // These two leave out stubs.
  Counter used_bytes;
  Counter items;
  Counter evictions;
  Counter shadow_hits;
  // Items in its own queues rather than the pool, and its place in the list of partitions that have
  // any.
  uint64_t queued_items = 0;
  size_t occupied_index = 0;
  Counter expiries;
  // The idle seconds of the items that were evicted without having been fetched.
  MovingAverage unread_seconds;

 private:
  void PublishNow();
  const BandPlan* PlanFor(Band band) const;
  void ApplyPlan(QueueId id, Queue& queue) const;

  const size_t shards_;
  std::atomic<Bytes>& published_bytes_;
  Bytes own_published_bytes_ = 0;
  Bytes slack_bytes_ = kUnlimited;
  double target_bytes_ = 1;
  bool is_banded_ = false;
  bool is_split_ = false;

  std::vector<std::unique_ptr<Queue>> queues_;
  Quota quota_;
  QueuePlan plan_;
  EncodedCounts encoded_;
};

inline Band BandOfQueue(QueueId id) { return id / 2; }
inline bool IsLeftQueue(QueueId id) { return id % 2 == 1; }

}  // namespace sherwood::store
