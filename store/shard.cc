#include "store/shard.h"

#include <algorithm>
#include <array>

namespace sherwood::store {
namespace {

// No tick had passed when the item was last used, so its epoch is just that second.
uint32_t RestoredUsage(uint32_t usage, const RestoredMetadata& restored, Seconds now) {
  usage |=
      (restored.fetched ? AccessBits::kFetched : 0) | (restored.heat == ItemView::kMaxHeat ? 1 : 0);
  return AccessBits::WithStamp(usage, now - std::min(now, restored.idle_seconds));
}

}  // namespace

Shard::Shard(StoreContext& context, const ShardPeers& peers, size_t number, Bytes share_bytes)
    : directory_(context, context.arenas.OfShard(number)),
      items_(context, directory_, number, share_bytes),
      order_(context, items_, peers, share_bytes),
      evictor_(context, peers, number, items_, order_),
      sweeper_(items_, order_, evictor_, context.shards),
      encodings_(context.encodings),
      queues_(context, directory_.index, share_bytes) {}

Item* Shard::Find(const Key& key, Found& found) {
  Item* const item = directory_.index.Find(key);
  found = item == nullptr ? Found::kNothing : items_.StateOf(*item);
  if (found == Found::kLive) return item;
  if (item != nullptr) evictor_.Reclaim(*item);
  return nullptr;
}

PutResult Shard::Put(const Key& key, Item*& item, const NewItem& contents,
                     const RestoredMetadata* restored) {
  if (item != nullptr && restored == nullptr) {
    const ItemLayout layout = items_.LayoutFor(item->stored_key(), contents, nullptr);
    if (items_.FitsInPlace(*item, layout)) {
      items_.Overwrite(key.hash, *item, layout, contents);
      order_.CountOverwrite(*item);
      NoteNewVersion(key.hash, *item);
      return PutResult::kStored;
    }
  }

  PartitionShard& owner = order_.partition(items_.Route(key.text));
  const StoredKey stored_key = items_.Shorten(key.text, owner.id(), contents.value_bytes());
  ItemLayout layout = items_.LayoutFor(stored_key, contents, restored);
  if (contents.staged_pages != nullptr) layout.pages = 0;
  if (history().HasRecentMisses(items_.clock().now())) history().Prefetch(key.hash);
  const PutResult reserved = evictor_.Reserve(key, layout, owner);
  if (item != nullptr)
    item = directory_.index.Find(key);  // making room may have moved or evicted it
  if (reserved == PutResult::kNoMemory)
    ++items_.counts().stats().classes[layout.head_class].out_of_memory;
  if (reserved != PutResult::kStored) return reserved;

  // Ticks count what stays in memory, which of a value that goes to flash is only its stub.
  const bool spills = encodings_.WillSpill(owner.id(), contents.value_bytes());
  items_.AdvanceClock(key.text.size() + (spills ? sizeof(Item) : contents.value_bytes()));
  Item& fresh = items_.Create(key.hash, stored_key, layout, contents);
  if (restored != nullptr) fresh.set_usage(RestoredUsage(fresh.usage(), *restored, items_.now()));
  if (item != nullptr) {
    order_.Replace(*item, fresh, owner, key.hash, layout.footprint);
    items_.Replace(key.hash, *item, fresh);
  } else {
    restored != nullptr ? order_.Restore(fresh, owner, key.hash, layout.footprint)
                        : order_.Insert(fresh, owner, key.hash, layout.footprint);
    items_.Insert(key.hash, fresh);
  }
  item = &fresh;
  NoteNewVersion(key.hash, fresh);
  return PutResult::kStored;
}

Item* Shard::FindVersion(uint64_t hash, uint64_t sequence) {
  Item* const item = directory_.index.FindVersion(hash, sequence);
  return item != nullptr && items_.StateOf(*item) == Found::kLive ? item : nullptr;
}

Item* Shard::Rewrite(uint64_t hash, const Item& item, const NewItem& contents,
                     uint8_t added_fields) {
  // Making room may move the item or evict it.
  std::array<char, kMaxKeyBytes> text;
  const Key key{{text.data(), item.key(arena()).text().copy(text.data(), text.size())}, hash};
  const StoredKey stored_key = items_.Shorten(key.text, item.partition(), contents.value_bytes());
  const ItemLayout layout(arena().classes(), stored_key.suffix.size(), contents.value_bytes(),
                          (item.fields() & ~Item::kHasChain) | added_fields, contents.form);
  if (evictor_.Reserve(key, layout, order_.partition(item.partition())) != PutResult::kStored)
    return nullptr;
  Item* const original = directory_.index.Find(key);
  if (original == nullptr) return nullptr;
  Item& variant = items_.CreateVariant(*original, stored_key, layout, contents);
  order_.Substitute(*original, variant, hash, layout.footprint);
  items_.ReplaceWithVariant(hash, *original, variant);
  return &variant;
}

PageId Shard::Stage(const Key& key, const NewItem& contents, size_t& paged_bytes) {
  ItemLayout layout = items_.LayoutFor({0, key.text}, contents, nullptr);
  layout.slot_classes = 0;
  PartitionShard& owner = order_.partition(items_.Route(key.text));
  if (layout.pages == 0 || evictor_.Reserve(key, layout, owner) != PutResult::kStored) return 0;
  paged_bytes = layout.paged_bytes;
  return items_.slabs().AllocateChain(paged_bytes);
}

}  // namespace sherwood::store
