#pragma once

#include "base/units.h"
#include "store/memory/arena.h"

namespace sherwood::store {

// What a shard may ask of all shards together while it holds its own lock. Never blocks.
class ShardPeers {
 public:
  virtual ~ShardPeers() = default;

  virtual Bytes UsedBytes(PartitionId partition) const = 0;
  // A page that the largest other shard in the arena of `thief` has freed. Null if that shard is
  // locked.
  virtual PageId StealPage(size_t thief) const = 0;
};

}  // namespace sherwood::store
