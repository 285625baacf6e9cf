#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "base/key.h"
#include "base/mapping.h"
#include "store/index/bucket.h"
#include "store/memory/item.h"

namespace sherwood::store {

// Finds a shard's items by key. It grows and shrinks a bucket at a time, in place (linear
// hashing), so it never pauses and never holds two tables.
//
// One writer at a time, which may search without a lock. Any number of readers, each under the
// lock of its key's bucket.
class Index {
 public:
  Index(const Arena& arena, uint64_t hash_seed, size_t max_items);

  // Any thread may call these, with no lock.
  void PrefetchBucket(uint64_t hash) const { BucketFor(hash).PrefetchToLock(); }
  void PrefetchItem(uint64_t hash) const;
  Bucket& Lock(uint64_t hash) const;
  size_t buckets() const { return bucket_count_.load(std::memory_order_acquire); }

  // Null if absent.
  Item* Find(const Bucket& first, const Key& key) const;

  // The rest is the writer's.
  Item* Find(const Key& key) const { return Find(BucketFor(key.hash), key); }
  // The item that was written with this sequence number, if it is still there.
  Item* FindVersion(uint64_t hash, uint64_t sequence) const;
  void Insert(uint64_t hash, const Item& item);
  // In these two, `first` is the key's bucket, locked.
  void Erase(Bucket& first, uint64_t hash, const Item& item);
  void Replace(Bucket& first, uint64_t hash, const Item& old_item, const Item& new_item);
  // Grows an empty index at once to the size for that many items. No reader may be using it.
  void Reserve(size_t items);
  // Merges a few buckets if the index is far too large for its items. False if it is not.
  bool ShrinkSome();
  Bytes bytes() const;

  // Appends the items of the next few buckets, and moves the position, which starts and ends at 0.
  // Whatever happens between calls, an item that stays is listed at least once.
  void List(uint64_t& position, std::vector<Item*>& items) const;
  // Appends the items whose hash leaves that remainder, and any others in their buckets. `stride`
  // is a
  // power of two.
  void ListRemainder(size_t remainder, size_t stride, std::vector<Item*>& items) const;
  // Appends the items of the bucket that this hash leads to.
  void ListBucket(uint64_t hash, std::vector<Item*>& items) const;

 private:
  struct Entry {
    uint8_t tag;
    Ref ref;
  };

  Bucket& BucketFor(uint64_t hash) const;
  Bucket* Next(const Bucket& bucket) const;
  template <typename Visit>
  void ForEachEntry(const Bucket& first, Visit visit) const;
  void Change(Bucket& first, Entry from, Entry to);
  void Add(Bucket& first, Entry entry);
  // Moves the entries of a locked bucket to `scratch_`.
  void Empty(Bucket& first);
  void DropOverflowAfter(Bucket& bucket);
  void Split();
  void Merge();

  const Arena& arena_;
  const uint64_t hash_seed_;
  const SparseArray<Bucket> buckets_;
  const SparseArray<Bucket> overflow_;
  std::atomic<size_t> bucket_count_;

  alignas(kCacheLineBytes) size_t items_ = 0;
  size_t resident_buckets_ = 0;
  uint32_t overflow_count_ = 0;
  uint32_t free_overflow_ = 0;
  std::vector<Entry> scratch_;
};

}  // namespace sherwood::store
