#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "base/key.h"
#include "store/memory/arena.h"
#include "store/stats/access_feed.h"
#include "store/store_options.h"

namespace sherwood::store {

class Shard;

// The shards of one store, and what they have in common. Thread-safe.
//
// Keys are spread over shards by hash so that writers on different cores seldom meet. Each shard
// keeps part-empty pages of its own, so a small cache has few.
class ShardSet {
 public:
  explicit ShardSet(const StoreOptions& options);
  ~ShardSet();

  Shard& For(uint64_t hash) const { return *shards_[ShardBits(hash) & (size_ - 1)]; }
  size_t size() const { return size_; }
  auto begin() const { return shards_.begin(); }
  auto end() const { return shards_.end(); }
  Shard& operator[](size_t index) const { return *shards_[index]; }

  size_t threads() const { return threads_; }
  Arena& arena() { return arena_; }
  uint64_t hash_seed() const { return hash_seed_; }
  Bytes UsedBytes(PartitionId partition) const;
  // Evicts from a partition until it holds no more than that. The caller holds no lock.
  void ShrinkTo(PartitionId partition, Bytes bytes, const Shard* spared,
                void (*pause)() = nullptr) const;

  std::atomic<Seconds> now;
  std::atomic<bool> evicts;
  std::atomic<EvictionListener*> listener{nullptr};
  Sampling sampling;
  // Set before a warm restart. A restored CAS below it can serve as its item's sequence number.
  uint64_t restored_below = 0;
  // Shards take sequence numbers from here, a block at a time.
  alignas(kCacheLineBytes) std::atomic<uint64_t> next_sequence{1};

 private:
  alignas(kCacheLineBytes) const uint64_t hash_seed_;
  const size_t size_;
  const size_t threads_;
  std::vector<std::unique_ptr<Shard>> shards_;
  Arena arena_;
};

}  // namespace sherwood::store
