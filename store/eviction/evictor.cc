// How a shard finds memory. It evicts the coldest items, whatever their size, until either a slot
// of the wanted class is free or some class has a page's worth of free slots. That class's
// survivors are then moved together, and the emptied page changes class. So pages follow the mix of
// sizes, and no item is evicted merely for the page that it is on.

#include "store/eviction/evictor.h"

#include <algorithm>
#include <thread>

namespace sherwood::store {

Evictor::Evictor(StoreContext& context, const ShardPeers& peers, size_t shard_number,
                 ItemTable& items, EvictionOrder& order)
    : context_(context),
      peers_(peers),
      shard_number_(shard_number),
      items_(items),
      arena_(items.arena()),
      order_(order),
      compactor_(items, order) {}

PutResult Evictor::Reserve(const Key& key, const ItemLayout& layout, PartitionShard& owner) {
  if (layout.footprint > std::min(owner.quota().max_bytes, arena_.limit_pages() * kPageBytes)) {
    return PutResult::kTooLarge;
  }
  const bool has_room = KeepBelowMaximum(owner, key, layout.footprint) && MakeRoom(layout, owner);
  return has_room ? PutResult::kStored : PutResult::kNoMemory;
}

bool Evictor::KeepBelowMaximum(PartitionShard& owner, const Key& key, Bytes footprint) {
  const Bytes max_bytes = owner.quota().max_bytes;
  if (max_bytes == kUnlimited) return true;
  // While a lowered maximum is being enforced, one store pays only for itself.
  const Bytes least_used = owner.LeastUsedInAllShards();
  const Bytes allowed = least_used > max_bytes ? owner.MostUsedInAllShards() : max_bytes;
  for (;;) {
    const Item* const old = items_.index().Find(key);
    const bool replaces = old != nullptr && old->partition() == owner.id() && !old->is_stub();
    const Bytes freed = replaces ? Footprint(arena_.classes(), *old) : 0;
    if (owner.MostUsedInAllShards() + footprint <= allowed + freed) return true;
    // If the partition's items are all in other shards, the Writer evicts there when it is done.
    if (!Evict(order_.NextVictimOf(owner))) return evicts();
  }
}

bool Evictor::MakeRoom(const ItemLayout& layout, PartitionShard& inserter) {
  // Pages that other threads pin, or that are behind another shard's lock, come free in a moment.
  constexpr int kMaxWaits = 10000;
  for (int waits = 0; items_.slabs().Shortfall(layout) > 0;) {
    if (const PageId id = arena_.Take(); id != 0) {
      items_.slabs().AddSpare(id);
      continue;
    }
    // Which shard got how much while the cache filled is chance, so those that got less catch up.
    const size_t fair = arena_.pages_in_use() * context_.arenas.size() / context_.shards;
    const bool is_short =
        context_.shards > 1 && items_.pages() + fair / 64 + layout.pages + 1 < fair;
    if ((is_short && StealPage()) || FreeSomething(&inserter)) continue;
    if (!evicts() || ++waits > kMaxWaits) return false;
    if (!StealPage()) std::this_thread::yield();
  }
  return true;
}

bool Evictor::FreeSomething(PartitionShard* inserter) {
  return compactor_.CompactOnePage() || Evict(order_.NextVictim(inserter));
}

bool Evictor::Evict(Item* victim) {
  if (victim == nullptr) return false;
  Item& item = *victim;
  if (items_.StateOf(item) != Found::kLive) {
    Reclaim(item);
    return true;
  }
  if (!evicts()) return false;
  if (EvictionListener* const listener =
          context_.eviction_listener.load(std::memory_order_acquire)) {
    listener->OnEviction(ItemView(arena_, item));
  }
  ClassStats& stats = items_.counts().ClassOf(item);
  ++stats.evicted;
  if (item.expiry() != kNeverExpires) ++stats.evicted_with_expiry;
  stats.last_evicted_idle =
      context_.clock.SecondsSince(AccessBits::Stamp(item.usage()), context_.clock.now());
  if ((item.usage() & AccessBits::kFetched) == 0) {
    ++stats.evicted_unfetched;
    order_.partition(item.partition()).unread_seconds.Add(stats.last_evicted_idle);
  }

  const uint64_t hash = items_.HashOf(item);
  const Bytes footprint = Footprint(arena_.classes(), item);
  const Ref next = item.newer();
  order_.CountEviction(hash, item, footprint);
  order_.Remove(hash, item, footprint);
  items_.Erase(hash, item);
  PrefetchVictims(next);
  return true;
}

// The next victims usually follow on the same list. Each step along it is a cache miss, and so is
// each bucket, so they are fetched two ahead.
inline void Evictor::PrefetchVictims(Ref next) const {
  const Ref second = next == 0 ? 0 : Item::At(arena_, next).newer();
  if (second == 0) return;
  const Item& after_next = Item::At(arena_, second);
  const uint64_t later_hash = items_.HashOf(after_next);
  items_.index().PrefetchBucket(later_hash);
  order_.PrefetchForEviction(later_hash, after_next);
  // Its slot will be written next, and its page's record too.
  const auto* const slot = reinterpret_cast<const char*>(&after_next);
  const size_t slot_bytes = std::min(after_next.head_bytes(), 8 * kCacheLineBytes);
  for (size_t at = 2 * kCacheLineBytes; at < slot_bytes + kCacheLineBytes; at += kCacheLineBytes) {
    __builtin_prefetch(slot + at);
  }
  __builtin_prefetch(&arena_.page(Arena::PageOf(second)));
  const char* const third = arena_.Address(after_next.newer());
  __builtin_prefetch(third);
  __builtin_prefetch(third + kCacheLineBytes);
}

Bytes Evictor::EvictSome(PartitionId partition, Bytes bytes) {
  constexpr int kItemsPerSlice = 64;
  PartitionShard& owner = order_.partition(partition);
  const Bytes before = owner.used_bytes.value();
  order_.AllowMoreSteps();
  for (int i = 0; i < kItemsPerSlice && before - owner.used_bytes.value() < bytes; ++i) {
    if (!Evict(order_.NextVictimOf(owner))) break;
  }
  return before - owner.used_bytes.value();
}

PageId Evictor::FreePage() {
  for (;;) {
    if (const PageId id = items_.slabs().TakeSpare(); id != 0) return id;
    if (!FreeSomething(nullptr)) return 0;
  }
}

bool Evictor::StealPage() {
  const PageId id = peers_.StealPage(shard_number_);
  if (id != 0) items_.slabs().AddSpare(id);
  return id != 0;
}

void Evictor::Remove(uint64_t hash, Item& item) {
  order_.Remove(hash, item, Footprint(arena_.classes(), item));
  items_.Erase(hash, item);
}

void Evictor::Reclaim(Item& item) {
  ClassStats& stats = items_.counts().ClassOf(item);
  ++stats.reclaimed;
  if ((item.usage() & AccessBits::kFetched) == 0) ++stats.expired_unfetched;
  if (items_.StateOf(item) == Found::kExpired) order_.partition(item.partition()).expiries.Add();
  Remove(items_.HashOf(item), item);
}

}  // namespace sherwood::store
