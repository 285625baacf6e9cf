#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <span>
#include <vector>

#include "base/mutex.h"
#include "partition/router.h"
#include "store/eviction/lru_order.h"
#include "store/eviction/shadow_table.h"
#include "store/expiry/sweep.h"
#include "store/index/copy_versions.h"
#include "store/index/index.h"
#include "store/memory/slabs.h"
#include "store/new_item.h"
#include "store/shard_set.h"
#include "store/staged_value.h"

namespace sherwood::store {

// The keys of one range of hashes, across all partitions. One lock covers every change, so
// eviction and moving items need no other. Readers take only their bucket's lock; a writer may take
// a bucket's lock while it holds the shard's, never the other way round.
//
// shard.cc stores and removes items, shard_room.cc frees memory, and shard_sweep.cc tidies up.
class Shard {
 public:
  Shard(ShardSet& set, Bytes share_bytes);

  Mutex& mutex() const SHERWOOD_ANNOTATE(lock_returned(mutex_)) { return mutex_; }

  // These need no lock.
  const Arena& arena() const { return arena_; }
  const Index& index() const { return index_; }
  const CopyVersions& copy_stamps() const { return copy_stamps_; }
  const PartitionShard* FindPartition(PartitionId id) const { return lru_.FindPartition(id); }
  bool MayShadow(uint64_t hash) const { return shadows_.MayHold(hash); }
  // `router` is a function that gives the current Router. It is called only during a flush.
  template <typename GetRouter>
  Found State(const Item& item, Seconds now, GetRouter router) const {
    if (item.sequence() < suspect_below_.load(std::memory_order_acquire) &&
        IsFlushed(item, router())) {
      return Found::kFlushed;
    }
    return item.expiry() <= now ? Found::kExpired : Found::kLive;
  }

  // Gives the key's live item or null, and removes a dead one.
  Item* Find(const Key& key, Found& found) REQUIRES(mutex_);
  // `item` is what the key holds, before and after. `past` is null except for a warm restart.
  PutResult Put(const Key& key, Item*& item, const NewItem& contents, const RestoredMetadata* past)
      REQUIRES(mutex_);
  StagedValue Stage(const Key& key, const NewItem& contents) REQUIRES(mutex_);
  void Unstage(PageId first_page) REQUIRES(mutex_);
  void Remove(uint64_t hash, Item& item) REQUIRES(mutex_);
  // Locks the item's bucket and ends every private copy of it. Whatever changes what a reader
  // would see starts here.
  Bucket& LockToChange(uint64_t hash, Item& item) REQUIRES(mutex_);
  void SetExpiry(uint64_t hash, Item& item, Seconds expiry) REQUIRES(mutex_);
  // An item without room for an explicit CAS can only be given a fresh one, with 0.
  void SetCas(uint64_t hash, Item& item, uint64_t cas) REQUIRES(mutex_);
  void CountShadowMiss(uint64_t hash) REQUIRES(mutex_) { shadows_.CountMiss(hash); }
  // Call before unlocking after any change.
  void EndChange() REQUIRES(mutex_) {
    slabs_.ReturnSpares();
    if (second_chances_ != kSecondChances) second_chances_ = kSecondChances;
  }
  void DropSequenceBlock() REQUIRES(mutex_) { sequence_end_ = next_sequence_; }

  // Evicts a slice's worth from a partition, up to about `bytes`. Returns how much that was.
  Bytes EvictSome(PartitionId partition, Bytes bytes) REQUIRES(mutex_);
  // Gives a page back to the arena. False if it has none to give.
  bool GiveUpPage() REQUIRES(mutex_);
  size_t pages() const { return slabs_.pages(); }

  void FlushAll() REQUIRES(mutex_);
  void FlushPartition(PartitionId partition) REQUIRES(mutex_);
  bool has_unswept_partition_flush() const REQUIRES(mutex_) { return !flushed_holdings_.empty(); }
  // Must not be called with a partition's flush unswept: the router tells which keys it covers.
  void SetRouter(std::shared_ptr<const partition::Router> router) REQUIRES(mutex_);
  void SetQuotas(std::span<const Quota> quotas, Bytes floor_bytes) REQUIRES(mutex_);
  void SetPooled(bool pooled) REQUIRES(mutex_);
  void SetShare(Bytes share_bytes) REQUIRES(mutex_) { shadows_.SetReach(share_bytes); }
  void RequestSweep() REQUIRES(mutex_) { ++sweeps_requested_; }
  uint64_t sweeps_requested() const REQUIRES(mutex_) { return sweeps_requested_; }
  uint64_t sweeps_served() const REQUIRES(mutex_) { return sweeps_served_; }
  SweepNeed sweep_need() const REQUIRES(mutex_);
  SweepSlice SweepSome() REQUIRES(mutex_);
  bool ShrinkIndex() REQUIRES(mutex_) { return index_.ShrinkSome(); }

  // The live items of the next few buckets, valid until the lock is let go.
  std::span<Item* const> ListLive(uint64_t& position) REQUIRES(mutex_);
  Found State(const Item& item) const REQUIRES(mutex_);
  LruOrder& lru() REQUIRES(mutex_) { return lru_; }
  Bytes index_bytes() const REQUIRES(mutex_) { return index_.bytes(); }
  void AddTo(StoreStats& stats) const REQUIRES(mutex_);

 private:
  // When nearly every item has been read, a store must not wait for laps of the whole queue.
  static constexpr int kSecondChances = 16384;

  // Leaves the slabs able to allocate what the layout asks for, and then gives kStored.
  PutResult Reserve(const Key& key, const ItemLayout& layout, PartitionShard& owner)
      REQUIRES(mutex_);
  // The memory that Put has taken for an item's value, filled in.
  Chain BuildChain(const ItemLayout& layout, const Item& head, const NewItem& contents)
      REQUIRES(mutex_);
  void Fill(Item& item, const ItemLayout& layout, const NewItem& contents, uint64_t sequence)
      REQUIRES(mutex_);
  void Overwrite(uint64_t hash, Item& item, const ItemLayout& layout, const NewItem& contents)
      REQUIRES(mutex_);
  // Takes an item that is no longer in the index off its queue, and frees its memory.
  void Discard(Item& item) REQUIRES(mutex_);
  void InvalidateCopies(Item& item) REQUIRES(mutex_);
  void Count(const Item& item, int sign) REQUIRES(mutex_);
  void CountResize(const Item& item, Bytes bytes_before) REQUIRES(mutex_);
  void Reclaim(Item& item) REQUIRES(mutex_);
  uint64_t NextSequence() REQUIRES(mutex_);
  void NoteExpiry(Seconds expiry) REQUIRES(mutex_);
  uint64_t Hash(const Item& item) const { return HashKey(item.key(), set_.hash_seed()); }
  ClassStats& StatsOf(const Item& item) REQUIRES(mutex_);
  Seconds now() const { return set_.now.load(std::memory_order_relaxed); }
  bool IsFlushed(const Item& item, const partition::Router& router) const;

  bool KeepBelowMaximum(PartitionShard& owner, const Key& key, Bytes footprint) REQUIRES(mutex_);
  bool MakeRoom(const ItemLayout& layout, PartitionShard& inserter) REQUIRES(mutex_);
  bool FreeSomething(PartitionShard* inserter) REQUIRES(mutex_);
  bool EvictFrom(Queue* queue) REQUIRES(mutex_);
  void Evict(Item& item, const Queue& queue) REQUIRES(mutex_);
  void PrefetchVictims(const Queue& queue) const REQUIRES(mutex_);
  PageId FreePage() REQUIRES(mutex_);
  bool TakePageFromRichest() REQUIRES(mutex_);
  void Move(ClassId size_class, Ref from, Ref to) REQUIRES(mutex_);

  void Tidy(Item& item, SweepSlice& slice) REQUIRES(mutex_);
  void FinishSweep() REQUIRES(mutex_);

  ShardSet& set_;
  Arena& arena_;
  // Items written before the first are dead. Those before the second may be, by their partition.
  std::atomic<uint64_t> flushed_below_{0};
  std::atomic<uint64_t> suspect_below_{0};
  Index index_;
  CopyVersions copy_stamps_;

  // Each line that a write changes has to come from the core that wrote last. So what every write
  // changes lies beside the lock, and an overwrite changes nothing else that it need not.
  alignas(kCacheLineBytes) mutable Mutex mutex_;
  uint64_t next_sequence_ GUARDED_BY(mutex_) = 0;
  uint64_t total_items_ GUARDED_BY(mutex_) = 0;
  Slabs slabs_;
  LruOrder lru_;
  ShadowTable shadows_;
  std::shared_ptr<const partition::Router> router_ GUARDED_BY(mutex_);
  uint64_t sequence_end_ GUARDED_BY(mutex_) = 0;
  int second_chances_ GUARDED_BY(mutex_) = kSecondChances;  // left for this change
  StoreStats stats_ GUARDED_BY(mutex_);

  struct Sweep {
    uint64_t position = 0;
    uint64_t serves_request = 0;
    bool reroutes = false;
    Seconds earliest_expiry = kNeverExpires;
    std::array<Seconds, kClassLimit> oldest_access{};
  };
  Sweep sweep_ GUARDED_BY(mutex_);
  uint64_t sweeps_requested_ GUARDED_BY(mutex_) = 0;
  uint64_t sweeps_served_ GUARDED_BY(mutex_) = 0;
  uint64_t partition_flush_request_ GUARDED_BY(mutex_) = 0;
  bool needs_rerouting_ GUARDED_BY(mutex_) = false;
  Seconds swept_at_ GUARDED_BY(mutex_);
  Seconds earliest_expiry_ GUARDED_BY(mutex_) = kNeverExpires;  // or earlier than that
  std::array<Seconds, kClassLimit> oldest_access_ GUARDED_BY(mutex_){};
  std::vector<PartitionShard*> flushed_holdings_ GUARDED_BY(mutex_);
  std::vector<Item*> listed_ GUARDED_BY(mutex_);
};

}  // namespace sherwood::store
