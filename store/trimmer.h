#pragma once

#include "store/shard_set.h"

namespace sherwood::store {

// Brings a store within its memory limit, in slices: it evicts what is over, and moves the items at
// the end of each arena so that the arena can give that end back to the system. One caller at a
// time, with no lock held.
class Trimmer {
 public:
  // What one slice frees or moves in each arena, at most.
  static constexpr int kPagesPerSlice = 8;

  explicit Trimmer(ShardSet& shards) : shards_(shards) {}

  // False if there is nothing to do for now.
  bool TrimSome(Bytes limit_bytes);

 private:
  // These two return whether they did anything.
  bool FreePages(const Arena& arena);
  bool ShrinkArena(Arena& arena);

  ShardSet& shards_;
};

}  // namespace sherwood::store
