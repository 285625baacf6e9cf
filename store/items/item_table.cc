// An item is complete before the index shows it, and out of the index before its memory is freed.
// A replacement is one change under the bucket's lock, so readers never see a gap.

#include "store/items/item_table.h"

#include <algorithm>
#include <cassert>
#include <cstring>
#include <utility>

namespace sherwood::store {
namespace {

// Copies part of a value that comes in two pieces.
void CopyPart(const NewItem& contents, size_t offset, size_t bytes, char* to) {
  for (const std::string_view piece : contents.value) {
    const size_t skipped = std::min(offset, piece.size());
    const size_t taken = std::min(bytes, piece.size() - skipped);
    to = std::copy_n(piece.data() + skipped, taken, to);
    offset -= skipped;
    bytes -= taken;
  }
}

uint32_t MarksOf(const NewItem& contents) {
  return (contents.stale ? AccessBits::kStale : 0) |
         (contents.token_sent ? AccessBits::kTokenSent : 0);
}

}  // namespace

ItemTable::ItemTable(StoreContext& context, ItemDirectory& directory, size_t shard_number,
                     Bytes share_bytes)
    : context_(context),
      directory_(directory),
      expiries_(share_bytes),
      slabs_(directory.arena, shard_number),
      counts_(directory.arena.classes()) {}

Found ItemTable::StateOf(const Item& item) const {
  return directory_.StateOf(item, now(), [this]() -> const partition::Router& { return *router_; });
}

ItemLayout ItemTable::LayoutFor(StoredKey key, const NewItem& contents,
                                const RestoredMetadata* restored) const {
  const bool cas_is_sequence =
      contents.cas == 0 || (restored != nullptr && contents.cas < context_.restored_below &&
                            !flushes().MayCover(contents.cas));
  const uint8_t fields =
      (contents.flags != 0 ? Item::kHasFlags : 0) | (cas_is_sequence ? 0 : Item::kHasCas);
  return {arena().classes(), key.suffix.size(), contents.value_bytes(), fields, contents.form};
}

bool ItemTable::FitsInPlace(const Item& item, const ItemLayout& layout) const {
  return ((item.fields() | layout.fields) & Item::kHasChain) == 0 && !item.is_encoded() &&
         arena().classes().ForHead(item.head_bytes()) == layout.head_class;
}

// The item stays where it is in its queue, which saves touching its neighbours. kUsed earns
// it a second chance when it reaches the cold end.
void ItemTable::Overwrite(uint64_t hash, Item& item, const ItemLayout& layout,
                          const NewItem& contents) {
  assert(FitsInPlace(item, layout));
  const uint64_t sequence = NextSequence();
  const Bytes requested_before = ItemCounts::RequestedBytes(item);
  const BucketGuard guard(LockToChange(hash, item));
  slabs_.Resize(arena().RefTo(&item), layout.head_bytes);
  Fill(item, layout, contents, sequence);
  item.set_usage(
      AccessBits::WithStamp(AccessBits::kUsed | AccessBits::Count(item.usage()) | MarksOf(contents),
                            clock().now().epoch()));
  expiries_.Note(hash, contents.expiry);
  counts_.Resize(item, requested_before);
  ++total_items_;
}

Item& ItemTable::Create(uint64_t hash, StoredKey key, const ItemLayout& layout,
                        const NewItem& contents) {
  const bool cas_is_sequence = contents.cas != 0 && (layout.fields & Item::kHasCas) == 0;
  Item& item = Allocate(key, layout, contents, cas_is_sequence ? contents.cas : NextSequence());
  item.set_usage(AccessBits::WithStamp(MarksOf(contents), clock().now().epoch()));
  expiries_.Note(hash, contents.expiry);
  ++total_items_;
  return item;
}

Item& ItemTable::CreateVariant(const Item& original, StoredKey key, const ItemLayout& layout,
                               NewItem contents) {
  contents.flags = original.flags();
  contents.expiry = original.expiry();
  contents.cas = original.cas();
  Item& item = Allocate(key, layout, contents, original.sequence());
  item.set_usage(original.usage());
  return item;
}

inline Item& ItemTable::Allocate(StoredKey key, const ItemLayout& layout, const NewItem& contents,
                                 uint64_t sequence) {
  Item& item = Item::At(arena(), slabs_.Allocate(layout.head_class, layout.head_bytes));
  item.Init(key);
  Fill(item, layout, contents, sequence);
  if (contents.form != Form::kPlain) [[unlikely]] {
    item.SetForm(contents.form, contents.location);
    CountEncoded(item, 1);
  }
  counts_.Add(item, now());
  assert(Footprint(arena().classes(), item) == layout.footprint);
  return item;
}

void ItemTable::Fill(Item& item, const ItemLayout& layout, const NewItem& contents,
                     uint64_t sequence) {
  item.SetLayout(layout.fields, layout.inline_bytes);
  item.set_sequence(sequence);
  item.set_expiry(contents.expiry);
  if (item.has(Item::kHasFlags)) item.SetField(Item::kHasFlags, contents.flags);
  if (item.has(Item::kHasCas)) item.SetField(Item::kHasCas, contents.cas);
  if (item.has(Item::kHasChain)) item.SetField(Item::kHasChain, BuildChain(layout, item, contents));
  CopyPart(contents, 0, layout.inline_bytes, item.inline_data());
}

Chain ItemTable::BuildChain(const ItemLayout& layout, const Item& head, const NewItem& contents) {
  Chain chain{.value_bytes = static_cast<uint32_t>(contents.value_bytes()),
              .first_page = contents.staged_pages != nullptr
                                ? std::exchange(*contents.staged_pages, 0)
                                : slabs_.AllocateChain(layout.paged_bytes),
              .chunked_bytes = static_cast<uint16_t>(layout.chunked_bytes)};
  const Ref head_ref = arena().RefTo(&head);
  if (chain.first_page != 0) arena().page(chain.first_page).head() = head_ref;
  const size_t front_bytes = layout.inline_bytes + layout.chunked_bytes;
  size_t offset = layout.inline_bytes;
  for (size_t i = 0; i < SizeClasses::kChunkBytes.size(); ++i) {
    const auto size_class = static_cast<ClassId>(SizeClasses::kFirstChunkClass + i);
    if ((layout.slot_classes >> size_class & 1) == 0) continue;
    chain.chunks[i] = slabs_.Allocate(size_class, SizeClasses::kChunkBytes[i]);
    char* const chunk = arena().Address(chain.chunks[i]);
    const size_t bytes = std::min(ItemLayout::ChunkCapacity(i), front_bytes - offset);
    std::memcpy(chunk, &head_ref, sizeof head_ref);
    CopyPart(contents, offset, bytes, chunk + sizeof head_ref);
    offset += bytes;
  }
  for (PageId id = chain.first_page; id != 0 && contents.staged_pages == nullptr;) {
    const std::span<char> run = arena().NextRun(id);
    CopyPart(contents, offset, run.size(), run.data());
    offset += run.size();
  }
  return chain;
}

void ItemTable::Replace(uint64_t hash, Item& old_item, const Item& new_item) {
  index().Replace(BucketGuard(LockToChange(hash, old_item)).bucket(), hash, old_item, new_item);
  Free(old_item);
}

void ItemTable::Erase(uint64_t hash, Item& item) {
  index().Erase(BucketGuard(LockToChange(hash, item)).bucket(), hash, item);
  Free(item);
}

void ItemTable::ReplaceWithVariant(uint64_t hash, Item& original, Item& variant) {
  {
    const BucketGuard guard(LockToChange(hash, original));
    variant.set_usage(original.usage());
    index().Replace(guard.bucket(), hash, original, variant);
  }
  Free(original);
}

[[gnu::noinline]] void ItemTable::CountEncoded(const Item& item, int sign) {
  Encodings& encodings = context_.encodings;
  if (item.is_stub())
    return encodings.regions.CountStub(item.location(), Footprint(arena().classes(), item), sign);
  const DictionaryId id = item.compressed_header().dictionary;
  sign > 0 ? encodings.dictionaries.AddItem(id) : encodings.dictionaries.RemoveItem(id);
}

void ItemTable::Free(Item& item) {
  if (item.is_encoded()) [[unlikely]]
    CountEncoded(item, -1);
  counts_.Remove(item);
  if (item.has(Item::kHasChain)) {
    const Chain chain = item.chain();
    slabs_.FreeChain(chain.first_page);
    for (size_t i = 0; i < SizeClasses::kChunkBytes.size(); ++i) {
      if (chain.chunks[i] != 0) slabs_.Free(chain.chunks[i]);
    }
  }
  slabs_.Free(arena().RefTo(&item));
}

Bucket& ItemTable::LockToChange(uint64_t hash, Item& item) {
  assert(hash == HashOf(item));
  Bucket& bucket = index().Lock(hash);
  InvalidateCopies(item);
  return bucket;
}

// kCopied is cleared before the version changes. A reader that sees the new version and copies the
// item again then leaves the bit set.
void ItemTable::InvalidateCopies(Item& item) {
  if ((item.usage() & AccessBits::kCopied) == 0) return;
  item.ClearUsage(AccessBits::kCopied);
  directory_.copy_versions.Invalidate(HashOf(item));
}

void ItemTable::SetExpiry(uint64_t hash, Item& item, Seconds expiry) {
  expiries_.Note(hash, expiry);
  const BucketGuard guard(LockToChange(hash, item));
  item.set_expiry(expiry);
}

void ItemTable::SetCas(uint64_t hash, Item& item, uint64_t cas) {
  const uint64_t sequence = NextSequence();
  const BucketGuard guard(LockToChange(hash, item));
  item.set_sequence(sequence);
  if (item.has(Item::kHasCas)) item.SetField(Item::kHasCas, cas == 0 ? sequence : cas);
}

void ItemTable::NoteNewPartition(const Item& item) const {
  Encodings& encodings = context_.encodings;
  if (item.form() == Form::kCompressed ||
      encodings.dictionaries.CurrentOf(item.partition()) != kNoDictionary) {
    encodings.needs_scan.store(true, std::memory_order_relaxed);
  }
}

void ItemTable::FlushAll() {
  flushes().FlushAll(NextSequence());
  directory_.copy_versions.InvalidateAll();
}

void ItemTable::FlushPartition(PartitionId partition) {
  flushes().FlushPartition(partition, NextSequence());
  directory_.copy_versions.InvalidateAll();
}

std::span<Item* const> ItemTable::List(uint64_t& position) {
  listed_.clear();
  index().List(position, listed_);
  return listed_;
}

std::span<Item* const> ItemTable::ListSection(size_t section) {
  listed_.clear();
  index().ListRemainder(section, expiries_.sections(), listed_);
  return listed_;
}

uint64_t ItemTable::NextSequence() {
  constexpr uint64_t kBlock = 1024;
  if (next_sequence_ == sequence_end_) {
    next_sequence_ = context_.next_sequence.fetch_add(kBlock, std::memory_order_relaxed);
    sequence_end_ = next_sequence_ + kBlock;
  }
  return next_sequence_++;
}

// The shards tell the clock in batches, which together hold back at most half a tick.
void ItemTable::AdvanceClock(Bytes stored_bytes) {
  unclocked_bytes_ += stored_bytes;
  if (unclocked_bytes_ * 2 * context_.shards < clock().tick_bytes()) return;
  context_.clock.AddStoredBytes(std::exchange(unclocked_bytes_, 0));
}

StoreStats ItemTable::ReadStats() const {
  StoreStats stats = counts_.Read(now());
  slabs_.AddTo(stats);
  stats.total_items = total_items_;
  stats.index_buckets = index().buckets();
  stats.index_bytes = index().bytes();
  return stats;
}

}  // namespace sherwood::store
