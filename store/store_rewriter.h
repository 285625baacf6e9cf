#pragma once

#include <vector>

#include "store/access_reporter.h"
#include "store/shard_set.h"
#include "store/store.h"

namespace sherwood::store {

// The face of a store for those who change its items' forms: the flash tier and the compressor.
// They lock the shards themselves. Not thread-safe; make one for each thread.
class StoreRewriter {
 public:
  explicit StoreRewriter(Store& store)
      : store_(store),
        shards_(*store.shards_),
        reporter_(shards_.context(), store.sampling_, store.thread_stats_) {}

  Store& store() const { return store_; }
  ShardSet& shards() const { return shards_; }
  const Arenas& arenas() const { return shards_.arenas(); }
  const AccessClock& clock() const { return shards_.context().clock; }
  Encodings& encodings() const { return shards_.context().encodings; }
  Key MakeKey(std::string_view text) const {
    return {text, HashKey(text, shards_.context().hash_seed)};
  }

  // The ids that are in use, and some that were.
  std::vector<PartitionId> Partitions() const {
    std::vector<PartitionId> ids;
    const ShardLock lock(shards_[0]);
    for (const auto& part : shards_[0].order().partitions().all()) ids.push_back(part->id());
    return ids;
  }

  // Removes a stub whose value is lost, or has to make room.
  void DropStub(Shard& shard, uint64_t hash, Item& stub) REQUIRES(shard.mutex()) {
    if (EvictionListener* const listener = shards_.context().eviction_listener.load())
      listener->OnEviction(ItemView(shard.arena(), stub));
    shard.order().partition(stub.partition()).encoded().flash_evictions.Add();
    reporter_.LeftFlash({stub.key(shard.arena()).text(), hash}, stub.partition());
    shard.evictor().Remove(hash, stub);
  }

 private:
  Store& store_;
  ShardSet& shards_;
  AccessReporter reporter_;
};

}  // namespace sherwood::store
