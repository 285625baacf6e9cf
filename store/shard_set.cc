#include "store/shard_set.h"

#include <algorithm>
#include <bit>

namespace sherwood::store {
namespace {

size_t CountArenas(const StoreOptions& options) {
  return Arenas::CountFor(options.memory_bytes, options.max_arena_bytes);
}

size_t CountShards(const StoreOptions& options) {
  constexpr Bytes kMaxShards = Arenas::kMaxCount;
  if (options.threads <= 1) return CountArenas(options);
  const Bytes min_bytes = std::max(options.min_shard_bytes, 16 * options.max_item_bytes);
  const Bytes wanted = std::bit_ceil(4 * static_cast<Bytes>(options.threads));
  return std::max(CountArenas(options),
                  std::bit_floor(std::min({options.memory_bytes / min_bytes, wanted, kMaxShards})));
}

}  // namespace

ShardSet::ShardSet(const StoreOptions& options)
    : context_{.hash_seed = options.hash_seed,
               .shards = CountShards(options),
               .evicts = options.evict,
               .arenas = Arenas(options.memory_bytes, CountArenas(options)),
               .clock = AccessClock(options.now, options.memory_bytes)} {
  for (size_t number = 0; number < size(); ++number) {
    shards_.push_back(
        std::make_unique<Shard>(context_, *this, number, options.memory_bytes / size()));
  }
}

Bytes ShardSet::UsedBytes(PartitionId partition) const {
  Bytes bytes = 0;
  for (const Shard& shard : *this) {
    if (const PartitionShard* const part = shard.FindPartition(partition))
      bytes += part->used_bytes.value();
  }
  return bytes;
}

// It only tries the other lock, as its holder may be waiting for the thief's.
PageId ShardSet::StealPage(size_t thief) const {
  Shard* largest = nullptr;
  for (Shard& shard : *this) {
    if (&shard == shards_[thief].get() || &shard.arena() != &shards_[thief]->arena()) continue;
    if (largest == nullptr || shard.pages() > largest->pages()) largest = &shard;
  }
  if (largest == nullptr || !largest->mutex().TryLock()) return 0;
  const PageId id = largest->evictor().FreePage();
  largest->evictor().EndChange();
  largest->mutex().Unlock();
  return id;
}

void ShardSet::ShrinkTo(PartitionId partition, Bytes bytes, const Shard* spared,
                        void (*pause)()) const {
  // Bounded by the excess at the start, or a client that stores as fast could keep it going.
  const Bytes at_start = UsedBytes(partition);
  Bytes to_evict = at_start - std::min(at_start, bytes);
  for (bool progress = true; progress && to_evict > 0;) {
    progress = false;
    for (Shard& shard : *this) {
      if (&shard == spared) continue;
      if (pause != nullptr) pause();
      shard.mutex().YieldToWaiters();
      const ShardLock lock(shard);
      const Bytes evicted = shard.evictor().EvictSome(partition, (to_evict + size() - 1) / size());
      to_evict -= std::min(to_evict, evicted);
      progress |= evicted > 0;
    }
  }
}

void ShardSet::VisitNewest(PartitionId partition, size_t count,
                           const std::function<void(const ItemView&)>& visit) {
  for (Shard& shard : *this) {
    const ShardLock lock(shard);
    std::vector<ItemList> lists = shard.order().Lists(partition);
    std::erase_if(lists, [](const ItemList& list) { return list.empty(); });
    std::ranges::sort(lists, std::greater(), [&](const ItemList& list) {
      return Item::At(shard.arena(), list.newest()).sequence();
    });
    size_t steps = count / size() + 1;
    for (const ItemList& list : lists) {
      for (Ref ref = list.newest(); ref != 0 && steps > 0; --steps) {
        const Item& item = Item::At(shard.arena(), ref);
        if (item.partition() == partition) visit(ItemView(shard.arena(), item));
        ref = item.older();
      }
    }
  }
}

}  // namespace sherwood::store
