#include "store/store_image.h"

#include <algorithm>
#include <array>
#include <vector>

#include "store/shard_set.h"

namespace sherwood::store {

// By heat, and within one heat by how far along its list an item is. Nothing else runs, so the
// locks are not needed.
void StoreImage::VisitColdestFirst(const ItemVisitor& visit) NO_LOCK_ANALYSIS {
  struct Walk {
    Shard* shard;
    Ref next;
    uint64_t steps_per_turn;
  };
  constexpr uint64_t kTurns = 256;
  Arena& arena = shards_.arena();
  std::vector<Walk> walks;
  for (Shard& shard : shards_) {
    shard.order().ForEachQueue([&](const Queue& queue) {
      for (const bool is_protected : {false, true}) {
        walks.push_back({&shard, queue.oldest(is_protected), queue.items() / kTurns + 1});
      }
    });
  }
  std::array<std::vector<Ref>, ItemView::kMaxHeat + 1> by_heat;
  for (uint64_t turn = 0; turn < kTurns; ++turn) {
    for (Walk& walk : walks) {
      for (uint64_t step = 0; step < walk.steps_per_turn && walk.next != 0; ++step) {
        const Item& item = Item::At(arena, walk.next);
        if (walk.shard->items().StateOf(item) == Found::kLive) {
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

void StoreImage::SkipCasTo(uint64_t next) {
  // Leaves half the sequence numbers, whatever a file says.
  store_.RaiseCas(std::min(next, uint64_t{1} << (Item::kSequenceBits - 1)));
  shards_.context().restored_below = store_.next_cas();
}

PutResult StoreImage::Restore(std::string_view key_text, const NewItem& item,
                              const RestoredMetadata& metadata) {
  const Key key{key_text, HashKey(key_text, shards_.context().hash_seed)};
  Shard& shard = shards_.For(key.hash);
  const ShardLock lock(shard);
  Found found = Found::kNothing;
  Item* old = shard.Find(key, found);
  return shard.Put(key, old, item, &metadata);
}

}  // namespace sherwood::store
