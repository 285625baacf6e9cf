#pragma once

#include <memory>
#include <span>
#include <vector>

#include "store/items/expiry_index.h"
#include "store/items/item_counts.h"
#include "store/items/item_directory.h"
#include "store/memory/slabs.h"

namespace sherwood::store {

// Stores one shard's items: it writes them into slots, shows them in the index and frees them. It
// knows nothing of eviction, so the caller finds the memory first and keeps the eviction order in
// step. Needs the shard's lock.
class ItemTable {
 public:
  ItemTable(StoreContext& context, ItemDirectory& directory, size_t shard_number,
            Bytes share_bytes);

  Arena& arena() const { return directory_.arena; }
  Index& index() const { return directory_.index; }
  FlushWatermarks& flushes() const { return directory_.flushes; }
  ExpiryIndex& expiries() { return expiries_; }
  Slabs& slabs() { return slabs_; }
  ItemCounts& counts() { return counts_; }
  // Any thread may call this one.
  size_t pages() const { return slabs_.pages(); }

  const AccessClock& clock() const { return context_.clock; }
  Seconds now() const { return clock().now().second; }
  uint64_t HashOf(const Item& item) const {
    return HashKey(item.key(arena()).text(), context_.hash_seed);
  }
  Found StateOf(const Item& item) const;

  PartitionId Route(std::string_view key) const { return router_->Route(key); }
  // Must not be called with a partition's flush unswept: the router tells which keys it covers.
  void SetRouter(std::shared_ptr<const partition::Router> router) { router_ = std::move(router); }

  // A value that may have whole pages keeps its whole key, so that its layout does not change once
  // it is staged.
  StoredKey Shorten(std::string_view key, PartitionId partition, size_t value_bytes) const {
    if (value_bytes > kPageBytes / 2) return {0, key};
    return arena().key_prefixes().Shorten(key, partition);
  }
  // `restored` is null except in a warm restart.
  ItemLayout LayoutFor(StoredKey key, const NewItem& contents,
                       const RestoredMetadata* restored) const;
  bool FitsInPlace(const Item& item, const ItemLayout& layout) const;
  void Overwrite(uint64_t hash, Item& item, const ItemLayout& layout, const NewItem& contents);

  // Writes an item that readers cannot find yet. The slabs must have the room.
  Item& Create(uint64_t hash, StoredKey key, const ItemLayout& layout, const NewItem& contents);
  // Likewise, another form of the same version of an item. `contents` gives only the value.
  Item& CreateVariant(const Item& original, StoredKey key, const ItemLayout& layout,
                      NewItem contents);
  void Insert(uint64_t hash, const Item& item) { index().Insert(hash, item); }
  // These two free the old item, which must have left the eviction order.
  void Replace(uint64_t hash, Item& old_item, const Item& new_item);
  void Erase(uint64_t hash, Item& item);
  // As Replace, and the variant takes over the marks that readers have left until now.
  void ReplaceWithVariant(uint64_t hash, Item& original, Item& variant);

  // Locks the item's bucket and invalidates every thread's copy of it. Whatever changes what a
  // reader would see starts here.
  Bucket& LockToChange(uint64_t hash, Item& item);
  void InvalidateCopies(Item& item);
  void SetExpiry(uint64_t hash, Item& item, Seconds expiry);
  // An item without room for an explicit CAS can only be given a fresh one, with 0.
  void SetCas(uint64_t hash, Item& item, uint64_t cas);

  // Call when an item has moved to another partition, whose dictionary it should have.
  void NoteNewPartition(const Item& item) const;

  void FlushAll();
  void FlushPartition(PartitionId partition);
  // The next write then takes a sequence number from the store's current count.
  void DropSequenceBlock() { sequence_end_ = next_sequence_; }

  // The items of the next few buckets, valid until the lock is released. See Index::List.
  std::span<Item* const> List(uint64_t& position);

  // Likewise, the items of one section of the expiry index, and perhaps some others.
  std::span<Item* const> ListSection(size_t section);

  // Tells the clock of ticks that so much was stored.
  void AdvanceClock(Bytes stored_bytes);

  StoreStats ReadStats() const;

 private:
  Item& Allocate(StoredKey key, const ItemLayout& layout, const NewItem& contents,
                 uint64_t sequence);
  void Fill(Item& item, const ItemLayout& layout, const NewItem& contents, uint64_t sequence);
  // Allocates the chunks and pages of a large value, and copies it there.
  Chain BuildChain(const ItemLayout& layout, const Item& head, const NewItem& contents);
  void Free(Item& item);
  // `sign` is 1 for a new item, and -1 for one that goes.
  void CountEncoded(const Item& item, int sign);
  uint64_t NextSequence();

  // Every write changes these two, so they come first, in the cache line of the shard's lock.
  uint64_t next_sequence_ = 0;
  uint64_t total_items_ = 0;

  StoreContext& context_;
  ItemDirectory& directory_;
  std::shared_ptr<const partition::Router> router_;
  uint64_t sequence_end_ = 0;
  Bytes unclocked_bytes_ = 0;
  ExpiryIndex expiries_;
  Slabs slabs_;
  ItemCounts counts_;
  std::vector<Item*> listed_;
};

}  // namespace sherwood::store
