#include "store/eviction/eviction_order.h"

#include <algorithm>

#include "store/items/use_count.h"
#include "store/memory/item_layout.h"

namespace sherwood::store {
namespace {

constexpr Bytes kCacheBytesPerShadowByte = 200;
constexpr Bytes kCacheBytesPerHistoryByte = 200;

}  // namespace

EvictionOrder::EvictionOrder(const StoreContext& context, ItemTable& items, const ShardPeers& peers,
                             Bytes share_bytes)
    : context_(context),
      items_(items),
      partitions_(context),
      lru_(items, partitions_, peers, context.shards),
      ranked_(context, items.arena(), partitions_),
      shadows_(lru_, partitions_, share_bytes / kCacheBytesPerShadowByte, share_bytes),
      history_(share_bytes / kCacheBytesPerHistoryByte) {}

void EvictionOrder::SetKind(OrderKind kind) {
  is_ranked_ = kind == OrderKind::kRanked;
  lru_.SetPooled(kind == OrderKind::kShared);
}

void EvictionOrder::SetQuota(const Quota& quota, Bytes floor_bytes) {
  lru_.SetQuota(quota, floor_bytes);
  ranked_.FollowQuota(quota.partition);
}

inline void EvictionOrder::Count(PartitionShard& owner, const Item& item, Bytes footprint,
                                 int sign) {
  if (item.is_encoded()) [[unlikely]] {
    owner.encoded().Count(item, sign);
    if (item.is_stub()) return;
  }
  owner.used_bytes.Add(sign * footprint);
  owner.items.Add(sign);
  owner.Publish();
}

// In the ranked order, as a write.
void EvictionOrder::Link(Item& item, PartitionShard& owner, uint64_t hash, Bytes footprint,
                         bool is_protected) {
  Count(owner, item, footprint, 1);
  if (item.is_stub()) return item.SetPlace(owner.id(), kStubList);
  if (!is_ranked_) return lru_.Link(item, owner, hash, footprint, is_protected);
  ranked_.Hold(item, owner.id(), /*is_write=*/true, context_.clock.tick());
}

void EvictionOrder::Unlink(const Item& item, Bytes footprint) {
  PartitionShard& owner = partitions_[item.partition()];
  Count(owner, item, footprint, -1);
  if (item.is_stub()) return;
  item.is_ranked() ? ranked_.Unlink(item) : lru_.Unlink(item, owner, footprint);
}

void EvictionOrder::Insert(Item& item, PartitionShard& owner, uint64_t hash, Bytes footprint) {
  const Moment now = context_.clock.now();
  const KeyHistory::Entry past = history_.Take(hash, now);
  if (!is_ranked_) return Link(item, owner, hash, footprint, /*is_protected=*/false);
  if (past.was_missed && past.use_count)
    item.set_usage(item.usage() | NextUseCount(*past.use_count, hash, now));
  Count(owner, item, footprint, 1);
  ranked_.Hold(item, owner.id(), /*is_write=*/!past.was_missed, context_.clock.tick());
  // This keeps up with the holds that end while nothing is evicted.
  int steps = past.was_missed ? 2 : 1;
  ranked_.Release(steps, steps);
}

void EvictionOrder::Replace(const Item& old_item, Item& item, PartitionShard& owner, uint64_t hash,
                            Bytes footprint) {
  item.set_usage(item.usage() | AccessBits::Count(old_item.usage()));
  Link(item, owner, hash, footprint, IsProtected(old_item));
  Unlink(old_item, Footprint(items_.arena().classes(), old_item));
}

// They all go into one LRU segment, which keeps them in the order that they come. A saved item does
// not say whether it was a fill, so the ranked order takes it for a write.
void EvictionOrder::Restore(Item& item, PartitionShard& owner, uint64_t hash, Bytes footprint) {
  Link(item, owner, hash, footprint, /*is_protected=*/true);
}

void EvictionOrder::Substitute(const Item& original, Item& variant, uint64_t hash,
                               Bytes footprint) {
  PartitionShard& owner = partitions_[original.partition()];
  Unlink(original, Footprint(items_.arena().classes(), original));
  if (original.is_stub() || variant.is_stub())
    return Link(variant, owner, hash, footprint, /*is_protected=*/true);
  Count(owner, variant, footprint, 1);
  original.is_ranked() ? ranked_.LinkLike(original, variant, owner.id())
                       : lru_.Link(variant, owner, hash, footprint, IsProtected(original));
}

void EvictionOrder::Reassign(Item& item, PartitionId id) {
  if (id == item.partition() && (item.is_ranked() || !lru_.IsStranded(item))) return;
  const Bytes footprint = Footprint(items_.arena().classes(), item);
  PartitionShard& from = partitions_[item.partition()];
  Count(from, item, footprint, -1);
  Count(partitions_[id], item, footprint, 1);
  if (item.is_stub()) {
    item.SetPlace(id, kStubList);
  } else if (item.is_ranked()) {
    ranked_.Unlink(item);
    ranked_.LinkLike(item, item, id);
  } else {
    lru_.Unlink(item, from, footprint);
    lru_.Link(item, partitions_[id], items_.HashOf(item), footprint, IsProtected(item));
  }
  items_.InvalidateCopies(item);
  items_.NoteNewPartition(item);
}

void EvictionOrder::Remove(uint64_t hash, const Item& item, Bytes footprint) {
  if (item.is_ranked() && RankedOrder::ClassOf(item) != kUnusedWriteClass) {
    const uint32_t usage = item.usage();
    history_.NoteDeparture(hash, AccessBits::Count(usage),
                           context_.clock.TickOf(AccessBits::Stamp(usage)), context_.clock.now());
  }
  Unlink(item, footprint);
}

void EvictionOrder::CountEviction(uint64_t hash, const Item& item, Bytes footprint) {
  constexpr int kStepsPerEviction = 4;
  steps_ += kStepsPerEviction;
  partitions_[item.partition()].evictions.Add();
  if (!item.is_ranked()) lru_.CountEviction(footprint);
  shadows_.CountEviction(hash, item.partition(), item.is_ranked() ? 0 : lru_.QueueIdOf(item),
                         footprint);
}

// During a migration, the items that have not moved yet go first.
Item* EvictionOrder::NextVictim(PartitionShard* inserter) {
  const int steps_before = steps_;
  const bool from_ranked = is_ranked_ != is_migrating();
  return Settle(from_ranked ? ranked_.NextVictim(steps_) : lru_.NextVictim(inserter, steps_),
                steps_before);
}

Item* EvictionOrder::NextVictimOf(const PartitionShard& owner) {
  const int steps_before = steps_;
  Victim victim = lru_.NextVictimOf(owner, steps_);
  if (victim.item == nullptr && !ranked_.empty()) victim = ranked_.NextVictimOf(owner.id(), steps_);
  return Settle(victim, steps_before);
}

Item* EvictionOrder::Settle(Victim victim, int steps_before) {
  if (steps_ != steps_before) items_.counts().stats().items_requeued += steps_before - steps_;
  return victim.is_guess ? &BestOfSample(victim) : victim.item;
}

// Looks at the items of a few index buckets, for one that is colder and may stand in.
[[gnu::noinline]] Item& EvictionOrder::BestOfSample(Victim guess) {
  constexpr int kBuckets = 4;
  const Moment now = context_.clock.now();
  const auto coldness = [&](const Item& item) {
    const uint32_t stamp = AccessBits::Stamp(item.usage());
    // An LRU queue prefers any item that was not read, once that has had the time to be.
    const bool is_unread = !item.is_ranked() && !IsProtected(item) && !LruOrder::WasUsed(item) &&
                           context_.clock.TicksSince(stamp, now) > kWindowTicks;
    // A small sample may hold no cold item at all, and a fill is the safer one to lose.
    const uint32_t idle_divisor = item.is_ranked() && RankedOrder::IsWrite(item) ? 2 : 1;
    return std::pair(is_unread, AccessClock::EpochsSince(stamp, now) / idle_divisor);
  };
  sample_.clear();
  for (int i = 0; i < kBuckets; ++i) items_.index().ListBucket(NextRandomBits(random_), sample_);
  const auto may_stand_in = [&](const Item& item) {
    if (item.is_stub()) return false;
    if (item.partition() == guess.item->partition()) return true;
    const PartitionShard& owner = partitions_[item.partition()];
    return guess.is_of_any_partition &&
           (owner.quota().min_bytes == 0 || owner.LeastUsedInAllShards() > owner.quota().min_bytes);
  };
  Item* best = guess.item;
  for (Item* const item : sample_) {
    if (may_stand_in(*item) && coldness(*item) > coldness(*best)) best = item;
  }
  return *best;
}

void EvictionOrder::PrefetchForEviction(uint64_t hash, const Item& item) const {
  shadows_.Prefetch(hash);
  if (item.is_ranked() && RankedOrder::ClassOf(item) != kUnusedWriteClass) history_.Prefetch(hash);
}

// Coldest first, so the new order starts with the old one's opinion. The ranked order cannot tell
// which items of an LRU queue were fills, and takes them all for writes.
void EvictionOrder::MigrateSome() {
  constexpr int kItemsPerSlice = 64;
  for (int i = 0; i < kItemsPerSlice && is_migrating(); ++i) {
    int steps = is_ranked_ ? 0 : kStepsPerChange / 8;
    Item& item = *(is_ranked_ ? lru_.NextVictim(nullptr, steps) : ranked_.NextVictim(steps)).item;
    PartitionShard& owner = partitions_[item.partition()];
    const Bytes footprint = Footprint(items_.arena().classes(), item);
    if (is_ranked_) {
      lru_.CountEviction(footprint);
      lru_.Unlink(item, owner, footprint);
      ranked_.Hold(item, owner.id(), /*is_write=*/true,
                   context_.clock.TickOf(AccessBits::Stamp(item.usage())));
    } else {
      ranked_.Unlink(item);
      // A count of uses would pass for that many recent hits.
      const bool was_used = AccessBits::Count(item.usage()) > 0;
      item.ClearUsage(AccessBits::kCountMask | AccessBits::kUsed);
      lru_.Link(item, owner, items_.HashOf(item), footprint, was_used);
    }
    items_.InvalidateCopies(item);
  }
}

std::vector<ItemList> EvictionOrder::Lists(std::optional<PartitionId> id) const {
  std::vector<ItemList> lists;
  ranked_.AppendLists(id, lists);
  lru_.AppendLists(id, lists);
  return lists;
}

}  // namespace sherwood::store
