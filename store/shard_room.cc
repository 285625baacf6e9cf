// How a shard finds memory. It evicts the coldest items, whatever their size, until either a slot
// of the wanted class is free or some class has a page's worth of free slots. That class's
// survivors are then moved together, and the emptied page changes class. So pages follow the mix of
// sizes, and no item is evicted merely for the page that it is on.

#include <algorithm>
#include <cstring>
#include <thread>

#include "store/shard.h"

namespace sherwood::store {

PutResult Shard::Reserve(const Key& key, const ItemLayout& layout, PartitionShard& owner) {
  if (layout.footprint > std::min(owner.quota().max_bytes, arena_.limit_pages() * kPageBytes)) {
    return PutResult::kTooLarge;
  }
  const bool has_room = KeepBelowMaximum(owner, key, layout.footprint) && MakeRoom(layout, owner);
  return has_room ? PutResult::kStored : PutResult::kNoMemory;
}

bool Shard::KeepBelowMaximum(PartitionShard& owner, const Key& key, Bytes footprint) {
  const Bytes max_bytes = owner.quota().max_bytes;
  if (max_bytes == kUnlimited) return true;
  // While a lowered maximum is being enforced, one store pays only for itself.
  const Bytes allowed = std::max(max_bytes, set_.UsedBytes(owner.id()));
  for (;;) {
    const Item* const old = index_.Find(key);
    const bool replaces = old != nullptr && old->partition() == owner.id();
    const Bytes freed = replaces ? Footprint(arena_.classes(), *old) : 0;
    if (set_.UsedBytes(owner.id()) + footprint <= allowed + freed) return true;
    // If the partition's items are all in other shards, the Writer evicts there when it is done.
    if (!EvictFrom(owner.FullestQueue())) return set_.evicts.load(std::memory_order_relaxed);
  }
}

bool Shard::MakeRoom(const ItemLayout& layout, PartitionShard& inserter) {
  // Pages that other threads pin, or that are behind another shard's lock, come free in a moment.
  constexpr int kPatience = 10000;
  for (int waits = 0; slabs_.Shortfall(layout) > 0;) {
    if (const PageId id = arena_.Take(); id != 0) {
      slabs_.AddSpare(id);
      continue;
    }
    // Which shard got how much while the cache filled is chance, so the poor ones catch up.
    const size_t fair = arena_.pages_in_use() / set_.size();
    const bool is_poor = set_.size() > 1 && pages() + fair / 64 + layout.pages + 1 < fair;
    if ((is_poor && TakePageFromRichest()) || FreeSomething(&inserter)) continue;
    if (!set_.evicts.load(std::memory_order_relaxed) || ++waits > kPatience) return false;
    if (!TakePageFromRichest()) std::this_thread::yield();
  }
  return true;
}

bool Shard::FreeSomething(PartitionShard* inserter) {
  if (!slabs_.can_compact()) return EvictFrom(lru_.ChooseQueue(inserter));
  slabs_.Compact([this](ClassId size_class, Ref from, Ref to)
                     NO_LOCK_ANALYSIS { Move(size_class, from, to); });
  ++stats_.pages_compacted;
  return true;
}

bool Shard::EvictFrom(Queue* queue) {
  if (queue == nullptr || queue->items() == 0) return false;
  // A second chance can move an item to another queue, and so empty this one.
  while (queue->items() > 0) {
    Item& item = *queue->Coldest(arena_);
    if (State(item) != Found::kLive) {
      Reclaim(item);
      break;
    }
    if (!set_.evicts.load(std::memory_order_relaxed)) return false;
    if (second_chances_ > 0 && lru_.SecondChance(item)) {
      InvalidateCopies(item);  // so that its readers mark it again
      --second_chances_;
      continue;
    }
    constexpr int kChancesPerEviction = 4;
    second_chances_ += kChancesPerEviction;
    Evict(item, *queue);
    break;
  }
  return true;
}

void Shard::Evict(Item& item, const Queue& queue) {
  if (EvictionListener* const listener = set_.listener.load(std::memory_order_acquire)) {
    listener->OnEviction(ItemView(arena_, item));
  }
  ClassStats& stats = StatsOf(item);
  ++stats.evicted;
  if (item.expiry() != kNeverExpires) ++stats.evicted_with_expiry;
  if ((item.usage() & AccessBits::kFetched) == 0) ++stats.evicted_unfetched;
  stats.last_evicted_idle = AccessBits::Idle(item.usage(), now());

  const uint64_t hash = Hash(item);
  lru_.CountEviction(item, Footprint(arena_.classes(), item));
  shadows_.Remember(hash, item);
  Remove(hash, item);
  PrefetchVictims(queue);
}

// Each step along the queue is a cache miss, and so is each bucket: ask for them two ahead.
inline void Shard::PrefetchVictims(const Queue& queue) const {
  const Item* const next = queue.Coldest(arena_);
  if (next == nullptr || next->newer() == 0) return;
  const Item& after_next = Item::At(arena_, next->newer());
  const uint64_t later_hash = Hash(after_next);
  index_.PrefetchBucket(later_hash);
  shadows_.Prefetch(later_hash);
  // Its slot will be written next, and its page's record too.
  const auto* const slot = reinterpret_cast<const char*>(&after_next);
  const size_t slot_bytes = std::min(after_next.head_bytes(), 8 * kCacheLineBytes);
  for (size_t at = 2 * kCacheLineBytes; at < slot_bytes + kCacheLineBytes; at += kCacheLineBytes) {
    __builtin_prefetch(slot + at);
  }
  __builtin_prefetch(&arena_.page(arena_.PageOf(next->newer())));
  const char* const third = arena_.Address(after_next.newer());
  __builtin_prefetch(third);
  __builtin_prefetch(third + kCacheLineBytes);
}

Bytes Shard::EvictSome(PartitionId partition, Bytes bytes) {
  constexpr int kItemsPerSlice = 64;
  PartitionShard& holding = lru_.holding(partition);
  const Bytes before = holding.used_bytes.value();
  for (int i = 0; i < kItemsPerSlice && before - holding.used_bytes.value() < bytes; ++i) {
    if (second_chances_ < kSecondChances / 2 || !EvictFrom(holding.FullestQueue())) break;
  }
  EndChange();
  return before - holding.used_bytes.value();
}

PageId Shard::FreePage() {
  for (;;) {
    if (const PageId id = slabs_.TakeSpare(); id != 0) return id;
    if (!FreeSomething(nullptr)) return 0;
  }
}

bool Shard::GiveUpPage() {
  const PageId id = FreePage();
  if (id != 0) slabs_.AddSpare(id);
  EndChange();
  return id != 0;
}

// Never waits for the other lock, as its holder may be after this one.
bool Shard::TakePageFromRichest() {
  Shard* richest = nullptr;
  for (const auto& shard : set_) {
    if (shard.get() == this) continue;
    if (richest == nullptr || shard->pages() > richest->pages()) richest = shard.get();
  }
  if (richest == nullptr || !richest->mutex_.TryLock()) return false;
  const PageId id = richest->FreePage();
  richest->EndChange();
  richest->mutex_.Unlock();
  if (id != 0) slabs_.AddSpare(id);
  return id != 0;
}

void Shard::Move(ClassId size_class, Ref from, Ref to) {
  ++stats_.items_moved;
  const bool is_chunk = size_class >= SizeClasses::kFirstChunkClass;
  Ref head = from;
  if (is_chunk) std::memcpy(&head, arena_.Address(from), sizeof head);
  Item& item = Item::At(arena_, head);
  const uint64_t hash = Hash(item);
  const BucketGuard guard(index_.Lock(hash));
  std::memcpy(arena_.Address(to), arena_.Address(from), arena_.classes().slot_bytes(size_class));
  if (is_chunk) {
    Chain chain = item.chain();
    chain.chunks[size_class - SizeClasses::kFirstChunkClass] = to;
    return item.SetField(Item::kHasChain, chain);
  }
  Item& moved = Item::At(arena_, to);
  index_.Replace(guard.bucket(), hash, item, moved);
  lru_.QueueOf(moved).Moved(arena_, moved);
  if (!moved.has(Item::kHasChain)) return;
  const Chain chain = moved.chain();
  for (size_t i = 0; i < SizeClasses::kChunkBytes.size(); ++i) {
    if (chain.chunks[i] != 0) std::memcpy(arena_.Address(chain.chunks[i]), &to, sizeof to);
  }
}

}  // namespace sherwood::store
