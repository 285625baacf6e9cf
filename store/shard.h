#pragma once

#include "base/mutex.h"
#include "store/eviction/evictor.h"
#include "store/expiry/sweeper.h"
#include "store/items/encoding_queues.h"
#include "store/items/item_table.h"

namespace sherwood::store {

// The keys of one range of hashes, across all partitions. It owns the parts that store, order,
// evict and sweep their items, and the one lock that covers them all.
//
// Readers take only their bucket's lock. A writer may take a bucket's lock while it holds the
// shard's, never the other way round.
class Shard {
 public:
  Shard(StoreContext& context, const ShardPeers& peers, size_t number, Bytes share_bytes);

  Mutex& mutex() const SHERWOOD_ANNOTATE(lock_returned(mutex_)) { return mutex_; }

  // These need no lock.
  const ItemDirectory& directory() const { return directory_; }
  Arena& arena() const { return directory_.arena; }
  size_t pages() const { return items_.pages(); }
  const PartitionShard* FindPartition(PartitionId id) const { return order_.FindPartition(id); }
  bool MayShadow(uint64_t hash) const { return order_.MayShadow(hash); }
  KeyHistory& history() { return order_.history(); }

  ItemTable& items() REQUIRES(mutex_) { return items_; }
  EvictionOrder& order() REQUIRES(mutex_) { return order_; }
  ShadowTable& shadows() REQUIRES(mutex_) { return order_.shadows(); }
  Evictor& evictor() REQUIRES(mutex_) { return evictor_; }
  Sweeper& sweeper() REQUIRES(mutex_) { return sweeper_; }
  EncodingQueues& queues() REQUIRES(mutex_) { return queues_; }

  // Gives the key's live item or null, and removes a dead one.
  Item* Find(const Key& key, Found& found) REQUIRES(mutex_);
  // `item` is what the key holds, before and after. `restored` is null except in a warm restart.
  PutResult Put(const Key& key, Item*& item, const NewItem& contents,
                const RestoredMetadata* restored) REQUIRES(mutex_);
  // The live item of that version, or null.
  Item* FindVersion(uint64_t hash, uint64_t sequence) REQUIRES(mutex_);
  // Gives an item the same value in another form, and changes nothing that a client sees. Of
  // `contents`, only the value, its form and its location count. `added_fields` are optional fields
  // that it must come to have. Returns the item, or null if there was no room or it was evicted.
  Item* Rewrite(uint64_t hash, const Item& item, const NewItem& contents, uint8_t added_fields = 0)
      REQUIRES(mutex_);
  // Call when an item has got a new sequence number.
  void NoteNewVersion(uint64_t hash, const Item& item) REQUIRES(mutex_) {
    if (encodings_.is_in_use.load(std::memory_order_relaxed)) [[unlikely]]
      queues_.Add(hash, item);
  }
  // Allocates the whole pages that a Put would, and tells the bytes that they hold. Null if it
  // would take none, or if there is no room.
  PageId Stage(const Key& key, const NewItem& contents, size_t& paged_bytes) REQUIRES(mutex_);

 private:
  ItemDirectory directory_;
  alignas(kCacheLineBytes) mutable Mutex mutex_;
  ItemTable items_;
  EvictionOrder order_;

  Evictor evictor_;
  Sweeper sweeper_;
  const Encodings& encodings_;
  EncodingQueues queues_;
};

// Holds a shard's lock for one change, and gives the pages that it emptied back to the arena.
class SHERWOOD_ANNOTATE(scoped_lockable) ShardLock {
 public:
  explicit ShardLock(Shard& shard) SHERWOOD_ANNOTATE(acquire_capability(shard.mutex()))
      : shard_(shard) {
    shard.mutex().Lock();
  }
  ShardLock(const ShardLock&) = delete;
  ShardLock& operator=(const ShardLock&) = delete;
  ~ShardLock() SHERWOOD_ANNOTATE(release_capability()) NO_LOCK_ANALYSIS {
    shard_.evictor().EndChange();
    shard_.mutex().Unlock();
  }

 private:
  Shard& shard_;
};

}  // namespace sherwood::store
