#pragma once

#include <atomic>
#include <cstdint>

#include "base/mapping.h"
#include "store/eviction/lru_order.h"

namespace sherwood::store {

// The shadow queues of all of a shard's partitions: it remembers evicted keys, to tell what more
// memory would earn. Each shadow reaches as far as the whole cache.
//
// They share one table of fixed size, however many there are. When it cannot hold that much, it
// follows only a sample of the keys, chosen by hash, and counts each hit for more. It holds
// fingerprints, so up to one miss in 131,000 is wrongly taken for a shadow hit.
//
// Needs the shard's lock, except for MayHold.
class ShadowTable {
 public:
  ShadowTable(LruOrder& lru, PartitionShards& partitions, Bytes table_bytes, Bytes reach_bytes);

  void SetReach(Bytes reach_bytes) { reach_bytes_ = reach_bytes; }
  Bytes bytes() const { return entries_.mapping().size(); }

  void CountEviction(uint64_t hash, PartitionId partition, QueueId queue_id, Bytes footprint);
  void Prefetch(uint64_t hash) const;
  bool MayHold(uint64_t hash) const { return Find(hash) != nullptr; }
  // If the key is in a shadow, forgets it and counts a shadow hit.
  void CountMiss(uint64_t hash);

 private:
  static constexpr size_t kWays = 8;

  struct Entry {
    uint64_t fingerprint : 20;  // 0 if free
    uint64_t partition : 15;
    uint64_t queue : 5;
    uint64_t stamp : 24;  // the queue's evicted bytes, in units
  };
  using Slot = std::atomic<Entry>;

  bool IsSampled(uint64_t hash) const;
  Slot* SetOf(uint64_t hash) const;
  Slot* Find(uint64_t hash) const;
  Bytes Depth(Entry entry) const;
  void AdaptSampling(bool lost_one);

  LruOrder& lru_;
  PartitionShards& partitions_;
  const SparseArray<Slot> entries_;
  const int unit_bits_;
  std::atomic<int> sample_bits_{0};  // it follows one key in 2^this
  alignas(kCacheLineBytes) Bytes reach_bytes_;
  size_t remembered_ = 0;
  size_t lost_ = 0;
};

}  // namespace sherwood::store
