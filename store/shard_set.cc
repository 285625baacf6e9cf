#include "store/shard_set.h"

#include <algorithm>
#include <bit>

#include "store/shard.h"

namespace sherwood::store {
namespace {

size_t CountShards(const StoreOptions& options) {
  constexpr Bytes kMaxShards = 128;
  if (options.threads <= 1) return 1;
  const Bytes least_bytes = std::max(options.min_shard_bytes, 16 * options.max_item_bytes);
  const Bytes wanted = std::bit_ceil(4 * static_cast<Bytes>(options.threads));
  return std::bit_floor(
      std::clamp<Bytes>(options.memory_bytes / least_bytes, 1, std::min(wanted, kMaxShards)));
}

}  // namespace

ShardSet::ShardSet(const StoreOptions& options)
    : now(options.now),
      evicts(options.evict),
      hash_seed_(options.hash_seed),
      size_(CountShards(options)),
      threads_(options.threads),
      arena_(options.memory_bytes) {
  for (size_t i = 0; i < size_; ++i) {
    shards_.push_back(std::make_unique<Shard>(*this, options.memory_bytes / size_));
  }
}

ShardSet::~ShardSet() = default;

Bytes ShardSet::UsedBytes(PartitionId partition) const {
  Bytes bytes = 0;
  for (const auto& shard : shards_) {
    const PartitionShard* const holding = shard->FindPartition(partition);
    if (holding != nullptr) bytes += holding->used_bytes.value();
  }
  return bytes;
}

void ShardSet::ShrinkTo(PartitionId partition, Bytes bytes, const Shard* spared,
                        void (*pause)()) const {
  // Bounded by the excess at the start, or a client that stores as fast could keep it going.
  const Bytes at_start = UsedBytes(partition);
  Bytes to_evict = at_start - std::min(at_start, bytes);
  for (bool progress = true; progress && to_evict > 0;) {
    progress = false;
    for (const auto& shard : shards_) {
      if (shard.get() == spared) continue;
      if (pause != nullptr) pause();
      shard->mutex().YieldToWaiters();
      const MutexLock lock(shard->mutex());
      const Bytes evicted = shard->EvictSome(partition, (to_evict + size_ - 1) / size_);
      to_evict -= std::min(to_evict, evicted);
      progress |= evicted > 0;
    }
  }
}

}  // namespace sherwood::store
