#include "store/items/flush_watermarks.h"

#include <utility>

namespace sherwood::store {

bool FlushWatermarks::Covers(uint64_t sequence, std::string_view key,
                             const partition::Router& router) const {
  return sequence < for_all_.load(std::memory_order_relaxed) ||
         sequence < by_partition_[router.Route(key)].load(std::memory_order_relaxed);
}

void FlushWatermarks::FlushAll(uint64_t sequence) {
  for_all_.store(sequence, std::memory_order_relaxed);
  highest_.store(sequence, std::memory_order_release);
}

void FlushWatermarks::FlushPartition(PartitionId partition, uint64_t sequence) {
  if (by_partition_[partition].exchange(sequence, std::memory_order_relaxed) == 0) {
    flushed_partitions_.push_back(partition);
  }
  highest_.store(sequence, std::memory_order_release);
}

void FlushWatermarks::ForgetPartitionFlushes() {
  for (const PartitionId partition : std::exchange(flushed_partitions_, {})) {
    by_partition_[partition].store(0, std::memory_order_relaxed);
  }
}

}  // namespace sherwood::store
