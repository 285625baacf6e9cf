// An item is complete before the index shows it, and out of the index before its memory is freed.
// A replacement is one change under the bucket's lock, so readers never see a gap.

#include "store/shard.h"

#include <algorithm>
#include <bit>
#include <cstring>

namespace sherwood::store {
namespace {

constexpr Bytes kCacheBytesPerShadowByte = 200;

// Replicas part of a value that comes in two pieces.
void CopyPart(const NewItem& contents, size_t offset, size_t bytes, char* to) {
  for (const std::string_view piece : contents.value) {
    const size_t skipped = std::min(offset, piece.size());
    const size_t taken = std::min(bytes, piece.size() - skipped);
    to = std::copy_n(piece.data() + skipped, taken, to);
    offset -= skipped;
    bytes -= taken;
  }
}

Bytes RequestedBytes(const Item& item) {
  return item.head_bytes() - item.inline_value().size() + item.value_bytes();
}

uint8_t FieldsFor(const NewItem& contents, bool cas_is_sequence) {
  return (contents.flags != 0 ? Item::kHasFlags : 0) | (cas_is_sequence ? 0 : Item::kHasCas);
}

uint32_t MarksOf(const NewItem& contents) {
  return (contents.stale ? AccessBits::kStale : 0) |
         (contents.token_sent ? AccessBits::kTokenSent : 0);
}

uint32_t UsageOf(const RestoredMetadata& past, Seconds now) {
  return AccessBits::At(now - std::min(now, past.idle_seconds)) |
         (past.fetched ? AccessBits::kFetched : 0) | (past.heat == ItemView::kMaxHeat ? 1 : 0);
}

}  // namespace

Shard::Shard(ShardSet& set, Bytes share_bytes)
    : set_(set),
      arena_(set.arena()),
      index_(arena_, set.hash_seed(),
             arena_.max_limit_bytes() / SizeClasses::kMinSlotBytes / set.size()),
      slabs_(arena_),
      lru_(arena_, set.hash_seed(), set.size(),
           [&set](PartitionId id) { return set.UsedBytes(id); }),
      shadows_(lru_, share_bytes / kCacheBytesPerShadowByte, share_bytes),
      swept_at_(now()) {}

Found Shard::State(const Item& item) const {
  const partition::Router& router = *router_;
  return State(item, now(), [&]() -> const partition::Router& { return router; });
}

Item* Shard::Find(const Key& key, Found& found) {
  Item* const item = index_.Find(key);
  found = item == nullptr ? Found::kNothing : State(*item);
  if (found == Found::kLive) return item;
  if (item != nullptr) Reclaim(*item);
  return nullptr;
}

PutResult Shard::Put(const Key& key, Item*& item, const NewItem& contents,
                     const RestoredMetadata* past) {
  const bool cas_is_sequence =
      contents.cas == 0 || (past != nullptr && contents.cas < set_.restored_below &&
                            contents.cas >= suspect_below_.load(std::memory_order_relaxed));
  ItemLayout layout(arena_.classes(), key.text.size(), contents.value_bytes(),
                    FieldsFor(contents, cas_is_sequence));
  if (item != nullptr && ((item->fields() | layout.fields) & Item::kHasChain) == 0 &&
      arena_.classes().ForHead(item->head_bytes()) == layout.head_class && past == nullptr) {
    Overwrite(key.hash, *item, layout, contents);
    return PutResult::kStored;
  }

  PartitionShard& owner = lru_.holding(router_->Route(key.text));
  if (contents.staged != nullptr) layout.pages = 0;
  const PutResult reserved = Reserve(key, layout, owner);
  if (item != nullptr) item = index_.Find(key);  // making room may have moved or evicted it
  if (reserved == PutResult::kNoMemory) ++stats_.classes[layout.head_class].out_of_memory;
  if (reserved != PutResult::kStored) return reserved;

  Item& fresh = Item::At(arena_, slabs_.Allocate(layout.head_class));
  fresh.Init(key.text);
  Fill(fresh, layout, contents,
       cas_is_sequence && contents.cas != 0 ? contents.cas : NextSequence());
  const uint32_t hits = item == nullptr ? 0 : AccessBits::Hits(item->usage());
  fresh.set_usage(MarksOf(contents) |
                  (past == nullptr ? AccessBits::At(now()) | hits : UsageOf(*past, now())));
  // Restored items all go into one segment, which keeps them in the order that they come.
  const bool is_protected = past != nullptr || (item != nullptr && item->is_protected());
  lru_.Add(fresh, owner, key.hash, layout.footprint, is_protected);
  Count(fresh, 1);
  if (item == nullptr) {
    index_.Insert(key.hash, fresh);
  } else {
    index_.Replace(BucketGuard(LockToChange(key.hash, *item)).bucket(), key.hash, *item, fresh);
    Discard(*item);
  }
  item = &fresh;
  return PutResult::kStored;
}

StagedValue Shard::Stage(const Key& key, const NewItem& contents) {
  ItemLayout layout(arena_.classes(), key.text.size(), contents.value_bytes(),
                    FieldsFor(contents, contents.cas == 0));
  layout.slot_classes = 0;
  PartitionShard& owner = lru_.holding(router_->Route(key.text));
  if (layout.pages == 0 || Reserve(key, layout, owner) != PutResult::kStored) return {};
  return {*this, slabs_.AllocateChain(layout.paged_bytes), layout.paged_bytes};
}

void Shard::Unstage(PageId first_page) {
  slabs_.FreeChain(first_page);
  EndChange();
}

// It keeps its place in the queue, which saves touching its neighbours, and is marked so that it
// is not evicted from there before it has had a new item's time.
void Shard::Overwrite(uint64_t hash, Item& item, const ItemLayout& layout,
                      const NewItem& contents) {
  const uint64_t sequence = NextSequence();
  const Bytes bytes_before = RequestedBytes(item);
  const BucketGuard guard(LockToChange(hash, item));
  Fill(item, layout, contents, sequence);
  item.set_usage(AccessBits::At(now()) | AccessBits::kRewritten | AccessBits::Hits(item.usage()) |
                 MarksOf(contents));
  CountResize(item, bytes_before);
}

void Shard::Fill(Item& item, const ItemLayout& layout, const NewItem& contents, uint64_t sequence) {
  item.SetLayout(layout.fields, layout.inline_bytes);
  item.set_sequence(sequence);
  item.set_expiry(contents.expiry);
  if (item.has(Item::kHasFlags)) item.SetField(Item::kHasFlags, contents.flags);
  if (item.has(Item::kHasCas)) item.SetField(Item::kHasCas, contents.cas);
  if (item.has(Item::kHasChain)) item.SetField(Item::kHasChain, BuildChain(layout, item, contents));
  CopyPart(contents, 0, layout.inline_bytes, item.inline_data());
  NoteExpiry(contents.expiry);
  ++total_items_;
}

Chain Shard::BuildChain(const ItemLayout& layout, const Item& head, const NewItem& contents) {
  Chain chain{.value_bytes = static_cast<uint32_t>(contents.value_bytes()),
              .first_page = contents.staged != nullptr
                                ? std::exchange(contents.staged->first_page_, 0)
                                : slabs_.AllocateChain(layout.paged_bytes),
              .chunked_bytes = static_cast<uint16_t>(layout.chunked_bytes)};
  const Ref head_ref = arena_.RefTo(&head);
  const size_t front_bytes = layout.inline_bytes + layout.chunked_bytes;
  size_t offset = layout.inline_bytes;
  for (size_t i = 0; i < SizeClasses::kChunkBytes.size(); ++i) {
    const auto size_class = static_cast<ClassId>(SizeClasses::kFirstChunkClass + i);
    if ((layout.slot_classes >> size_class & 1) == 0) continue;
    chain.chunks[i] = slabs_.Allocate(size_class);
    char* const chunk = arena_.Address(chain.chunks[i]);
    const size_t bytes = std::min(ItemLayout::ChunkCapacity(i), front_bytes - offset);
    std::memcpy(chunk, &head_ref, sizeof head_ref);
    CopyPart(contents, offset, bytes, chunk + sizeof head_ref);
    offset += bytes;
  }
  for (PageId id = chain.first_page; id != 0 && contents.staged == nullptr;) {
    const std::span<char> run = arena_.NextRun(id);
    CopyPart(contents, offset, run.size(), run.data());
    offset += run.size();
  }
  return chain;
}

void Shard::Remove(uint64_t hash, Item& item) {
  index_.Erase(BucketGuard(LockToChange(hash, item)).bucket(), hash, item);
  Discard(item);
}

Bucket& Shard::LockToChange(uint64_t hash, Item& item) {
  Bucket& bucket = index_.Lock(hash);
  InvalidateCopies(item);
  return bucket;
}

// The mark goes first, so that a reader who sees the new stamp and copies again leaves it set.
void Shard::InvalidateCopies(Item& item) {
  if ((item.usage() & AccessBits::kCopied) == 0) return;
  item.ClearUsage(AccessBits::kCopied);
  copy_stamps_.Invalidate(Hash(item));
}

void Shard::Reclaim(Item& item) {
  ClassStats& stats = StatsOf(item);
  ++stats.reclaimed;
  if ((item.usage() & AccessBits::kFetched) == 0) ++stats.expired_unfetched;
  Remove(Hash(item), item);
}

void Shard::Discard(Item& item) {
  Count(item, -1);
  lru_.Remove(item, Footprint(arena_.classes(), item));
  if (item.has(Item::kHasChain)) {
    const Chain chain = item.chain();
    slabs_.FreeChain(chain.first_page);
    for (size_t i = 0; i < SizeClasses::kChunkBytes.size(); ++i) {
      if (chain.chunks[i] != 0) slabs_.Free(chain.chunks[i]);
    }
  }
  slabs_.Free(arena_.RefTo(&item));
}

void Shard::SetExpiry(uint64_t hash, Item& item, Seconds expiry) {
  NoteExpiry(expiry);
  const BucketGuard guard(LockToChange(hash, item));
  item.set_expiry(expiry);
}

void Shard::SetCas(uint64_t hash, Item& item, uint64_t cas) {
  const uint64_t sequence = NextSequence();
  const BucketGuard guard(LockToChange(hash, item));
  item.set_sequence(sequence);
  if (item.has(Item::kHasCas)) item.SetField(Item::kHasCas, cas == 0 ? sequence : cas);
}

void Shard::Count(const Item& item, int sign) {
  ClassStats& stats = StatsOf(item);
  const size_t class_index = &stats - stats_.classes.data();
  if (stats.items == 0) oldest_access_[class_index] = now();
  const Bytes bytes = RequestedBytes(item);
  stats.items += sign;
  stats.requested_bytes += sign * bytes;
  stats_.items_by_magnitude[std::bit_width(bytes)] += sign;
}

void Shard::CountResize(const Item& item, Bytes bytes_before) {
  const Bytes bytes = RequestedBytes(item);
  if (bytes == bytes_before) return;
  StatsOf(item).requested_bytes += bytes - bytes_before;
  if (std::bit_width(bytes) == std::bit_width(bytes_before)) return;
  --stats_.items_by_magnitude[std::bit_width(bytes_before)];
  ++stats_.items_by_magnitude[std::bit_width(bytes)];
}

ClassStats& Shard::StatsOf(const Item& item) {
  return stats_.classes[arena_.classes().ForHead(item.head_bytes())];
}

uint64_t Shard::NextSequence() {
  constexpr uint64_t kBlock = 1024;
  if (next_sequence_ == sequence_end_) {
    next_sequence_ = set_.next_sequence.fetch_add(kBlock, std::memory_order_relaxed);
    sequence_end_ = next_sequence_ + kBlock;
  }
  return next_sequence_++;
}

void Shard::NoteExpiry(Seconds expiry) {
  if (expiry >= std::max(earliest_expiry_, sweep_.earliest_expiry)) return;
  earliest_expiry_ = std::min(earliest_expiry_, expiry);
  sweep_.earliest_expiry = std::min(sweep_.earliest_expiry, expiry);
}

void Shard::AddTo(StoreStats& stats) const {
  slabs_.AddTo(stats);
  for (size_t id = 1; id < kClassLimit; ++id) {
    const ClassStats& own = stats_.classes[id];
    ClassStats& sum = stats.classes[id];
    for (const auto field :
         {&ClassStats::items, &ClassStats::requested_bytes, &ClassStats::evicted,
          &ClassStats::evicted_with_expiry, &ClassStats::evicted_unfetched, &ClassStats::reclaimed,
          &ClassStats::swept, &ClassStats::expired_unfetched, &ClassStats::out_of_memory}) {
      sum.*field += own.*field;
    }
    sum.last_evicted_idle = std::max(sum.last_evicted_idle, own.last_evicted_idle);
    if (own.items > 0)
      sum.oldest_idle = std::max<uint64_t>(sum.oldest_idle, now() - oldest_access_[id]);
  }
  for (const auto field :
       {&StoreStats::pages_compacted, &StoreStats::items_moved, &StoreStats::items_checked}) {
    stats.*field += stats_.*field;
  }
  for (size_t bits = 0; bits < stats.items_by_magnitude.size(); ++bits) {
    stats.items_by_magnitude[bits] += stats_.items_by_magnitude[bits];
  }
  stats.total_items += total_items_;
  stats.sweeps = std::max(stats.sweeps, stats_.sweeps);
  stats.index_buckets += index_.buckets();
  stats.index_bytes += index_.bytes();
  stats.shadow_bytes += shadows_.bytes();
}

}  // namespace sherwood::store
