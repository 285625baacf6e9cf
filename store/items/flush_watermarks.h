#pragma once

#include <atomic>
#include <vector>

#include "base/mapping.h"
#include "partition/router.h"
#include "store/memory/item.h"

namespace sherwood::store {

// Makes a flush take constant time. Each write of a shard has a sequence number, and a flush only
// records the number below which items are dead. A sweep frees them later.
//
// One writer at a time. Any thread may call MayCover and Covers.
class FlushWatermarks {
 public:
  // False for every item, except between a flush and the end of its sweep.
  bool MayCover(uint64_t sequence) const {
    return sequence < highest_.load(std::memory_order_acquire);
  }
  // It routes the key, as the item may not yet have been moved to a partition that was just added.
  bool Covers(uint64_t sequence, std::string_view key, const partition::Router& router) const;

  void FlushAll(uint64_t sequence);
  void FlushPartition(PartitionId partition, uint64_t sequence);
  bool has_partition_flush() const { return !flushed_partitions_.empty(); }

  // Call these once a sweep has freed the items of all flushes, or of all partitions' flushes.
  void ForgetAll() { highest_.store(0, std::memory_order_relaxed); }
  void ForgetPartitionFlushes();

 private:
  std::atomic<uint64_t> highest_{0};
  std::atomic<uint64_t> for_all_{0};
  const SparseArray<std::atomic<uint64_t>> by_partition_{kMaxPartitions};
  std::vector<PartitionId> flushed_partitions_;
};

}  // namespace sherwood::store
