// The ways to walk over a store's items.

#include <algorithm>
#include <array>

#include "store/shard.h"
#include "store/store.h"

namespace sherwood::store {

bool Store::Scan(ScanCursor& cursor, const ItemVisitor& visit) {
  if (cursor.shard >= shards_->size()) return false;
  Shard& shard = (*shards_)[cursor.shard];
  const MutexLock lock(shard.mutex());
  for (const Item* const item : shard.ListLive(cursor.position)) {
    visit(ItemView(shards_->arena(), *item));
  }
  if (cursor.position == 0) ++cursor.shard;
  return cursor.shard < shards_->size();
}

void Store::VisitNewest(PartitionId partition, size_t count, const ItemVisitor& visit) {
  Arena& arena = shards_->arena();
  for (const auto& shard : *shards_) {
    const MutexLock lock(shard->mutex());
    const auto walk = [&](QueueId /*id*/, const Queue& queue) {
      size_t steps = count / shards_->size() + 1;
      for (const bool is_protected : {false, true}) {
        for (Ref ref = queue.newest(is_protected); ref != 0 && steps > 0; --steps) {
          const Item& item = Item::At(arena, ref);
          if (item.partition() == partition) visit(ItemView(arena, item));
          ref = item.older();
        }
      }
    };
    walk(kPoolQueue, shard->lru().QueueOf(partition, kPoolQueue));
    shard->lru().holding(partition).ForEachQueue(walk);
  }
}

// By heat, and within one heat by how far along its list an item is. Nothing else runs, so the
// locks are not needed.
void Store::VisitColdestFirst(const ItemVisitor& visit) NO_LOCK_ANALYSIS {
  struct Walk {
    const Shard* shard;
    Ref next;
    uint64_t steps_per_turn;
  };
  constexpr uint64_t kTurns = 256;
  Arena& arena = shards_->arena();
  std::vector<Walk> walks;
  for (const auto& shard : *shards_) {
    shard->lru().ForEachQueue([&](const Queue& queue) {
      for (const bool is_protected : {false, true}) {
        walks.push_back({shard.get(), queue.oldest(is_protected), queue.items() / kTurns + 1});
      }
    });
  }
  std::array<std::vector<Ref>, ItemView::kMaxHeat + 1> by_heat;
  for (uint64_t turn = 0; turn < kTurns; ++turn) {
    for (Walk& walk : walks) {
      for (uint64_t step = 0; step < walk.steps_per_turn && walk.next != 0; ++step) {
        const Item& item = Item::At(arena, walk.next);
        if (walk.shard->State(item) == Found::kLive) {
          by_heat[ItemView(arena, item).heat()].push_back(walk.next);
        }
        walk.next = item.newer();
      }
    }
  }
  for (const std::vector<Ref>& refs : by_heat) {
    for (size_t i = 0; i < refs.size(); ++i) {
      __builtin_prefetch(arena.Address(refs[std::min(i + 8, refs.size() - 1)]));
      visit(ItemView(arena, Item::At(arena, refs[i])));
    }
  }
}

}  // namespace sherwood::store
