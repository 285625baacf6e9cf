#include "store/store_image.h"

#include <algorithm>
#include <array>
#include <vector>

#include "store/shard_set.h"

namespace sherwood::store {

// By heat, and within one heat by the time of the last use. Nothing else runs, so the locks are not
// needed.
void StoreImage::VisitColdestFirst(const ItemVisitor& visit) NO_LOCK_ANALYSIS {
  constexpr uint32_t kIdleBins = 160;
  constexpr size_t kHeats = ItemView::kMaxHeat + 1;
  Arena& arena = shards_.arena();
  const AccessClock& clock = shards_.context().clock;
  const Moment now = clock.now();
  // A counting sort, by bins of idle ticks that widen with age.
  const auto bin_of = [&](const ItemView& item) {
    constexpr uint32_t kExactTicks = 128;
    const uint32_t age = clock.TicksSince(item.stamp(), now) / 4;
    return age < kExactTicks ? age : std::min(kExactTicks + age / kExactTicks, kIdleBins - 1);
  };
  std::vector<std::vector<Ref>> bins(kHeats * kIdleBins);
  for (Shard& shard : shards_) {
    for (const ItemList& list : shard.order().Lists()) {
      for (Ref ref = list.oldest(); ref != 0; ref = Item::At(arena, ref).newer()) {
        const Item& item = Item::At(arena, ref);
        if (shard.items().StateOf(item) != Found::kLive) continue;
        const ItemView view(arena, item);
        bins[(view.heat() + 1) * kIdleBins - 1 - bin_of(view)].push_back(ref);
      }
    }
  }
  for (const std::vector<Ref>& refs : bins) {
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
