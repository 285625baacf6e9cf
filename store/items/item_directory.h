#pragma once

#include "store/index/copy_versions.h"
#include "store/index/index.h"
#include "store/items/flush_watermarks.h"
#include "store/items/new_item.h"
#include "store/items/store_context.h"

namespace sherwood::store {

// The part of a shard that readers use without the shard's lock: enough to find a key's item and to
// tell whether it is live. Only the shard's ItemTable and Sweeper change it.
struct ItemDirectory {
  ItemDirectory(const StoreContext& context, Arena& shards_arena)
      : arena(shards_arena),
        index(arena, context.hash_seed,
              context.arenas.max_limit_bytes() / SizeClasses::kMinSlotBytes / context.shards) {}

  // `router` is a function that gives the current Router. It is called only during a flush.
  template <typename GetRouter>
  Found StateOf(const Item& item, Seconds now, GetRouter router) const {
    if (flushes.MayCover(item.sequence()) &&
        flushes.Covers(item.sequence(), item.key(arena).text(), router()))
      return Found::kFlushed;
    return item.expiry() <= now ? Found::kExpired : Found::kLive;
  }

  Arena& arena;
  FlushWatermarks flushes;
  Index index;
  CopyVersions copy_versions;
};

}  // namespace sherwood::store
