#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "base/key.h"
#include "base/units.h"
#include "partition/router.h"
#include "store/access_reporter.h"
#include "store/encoding/value_copy.h"
#include "store/index/read_cache.h"
#include "store/items/new_item.h"
#include "store/memory/item_view.h"
#include "store/staged_value.h"

namespace sherwood::store {

class Accessor;
class Bucket;
class Shard;
class ShardSet;
class Store;

// The result of a read. A hit may hold one index bucket's spin lock: copy out what you need and
// let go, and call nothing else on the store meanwhile.
class Hit {
 public:
  Hit(const Hit&) = delete;
  Hit& operator=(const Hit&) = delete;
  ~Hit();

  explicit operator bool() const { return found_ == Found::kLive; }
  Found found() const { return found_; }
  const ItemView& operator*() const { return item_; }
  const ItemView* operator->() const { return &item_; }

 private:
  friend class Accessor;
  explicit Hit(Found miss) : found_(miss) {}
  Hit(Bucket* locked, const ItemView& item) : bucket_(locked), item_(item) {}

  Bucket* bucket_ = nullptr;
  ItemView item_;
  Found found_ = Found::kLive;
};

// The sole right to change one key, so that a check and a change are one step. It holds a shard's
// lock, which readers do not need. A thread holds one Writer or Hit at a time.
class Writer {
 public:
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer();

  // What the key held when this Writer began. After kOnFlash, call nothing else.
  Found found() const { return found_; }
  // The item that the key holds now.
  std::optional<ItemView> item() const;

  // Counts a hit or a miss and marks the item as used, as Accessor::Read does.
  void CountRead();
  // The same for a command that depends on the key being there but is no get, such as `incr` or
  // `add`. The item is not marked as fetched, and a store after such a miss is no fill.
  void CountLookup();

  // Replaces whatever the key holds. On failure the old item stays, unless it was evicted to make
  // room. The item size limit (-I) is the caller's to enforce.
  PutResult Put(const NewItem& item);

  // For a delete that found nothing: the baseline may still hold the key.
  void CountAbsentRemove();

  // These need an item.
  void Remove();
  void SetExpiry(Seconds expiry);
  void SetMarks(bool stale, bool token_sent);
  // Marks the item as used and fetched, without counting a read.
  void MarkUsed();
  // Gives the item this CAS, or with 0 a fresh one. If that needs room that cannot be had, the
  // item is removed.
  void SetCas(uint64_t cas);

 private:
  friend class Accessor;
  Writer(Accessor& accessor, Shard& shard, const Key& key, Needs needs);
  void Decode();
  void AddCasField();
  // Returns the access bits from before.
  uint32_t Use(uint32_t marks);

  Accessor& accessor_;
  Shard& shard_;
  const Key key_;
  Item* item_;
  const DecodedValue* decoded_ = nullptr;  // the value of an encoded item_, if it was asked for
  Found found_ = Found::kNothing;
  bool has_put_ = false;
};

// One thread's way into the store, with that thread's counters. Not thread-safe; make one for each
// thread. It must not outlive the store.
//
// Reads of a key that this thread keeps reading take no lock, and nor does WouldMiss, if the value
// is under about 16 KiB.
class Accessor {
 public:
  explicit Accessor(Store& store);
  Accessor(const Accessor&) = delete;
  Accessor& operator=(const Accessor&) = delete;

  Store& store() const { return store_; }
  Key MakeKey(std::string_view text) const;

  // For a batch, call PrefetchBucket on every key, then PrefetchItem on every key, then execute.
  void PrefetchBucket(const Key& key) const;
  void PrefetchItem(const Key& key) const;

  // Counts a hit or a miss for the key's partition and marks the item as used.
  Hit Read(const Key& key, Needs needs = Needs::kValue);
  // Counts like Read, but leaves the item's recency alone.
  Hit ReadWithoutUse(const Key& key, Needs needs = Needs::kValue);
  // Counts and marks nothing.
  Hit Peek(const Key& key, Needs needs = Needs::kValue);
  // The key's partition if a read would miss. Unlike Peek, it leaves even a dead item be.
  std::optional<PartitionId> WouldMiss(const Key& key);

  Writer Write(const Key& key, Needs needs = Needs::kMetadata);
  // Takes the pages that a Put of this item would, and evicts for them. It reads no byte of the
  // value. Gives none if the value has no pages, or if they cannot be spared.
  StagedValue Stage(const Key& key, const NewItem& item);

  const partition::Router& router();

  // Where lookups find values that were read from flash. It must outlive their use.
  void set_loaded_values(LoadedValues* values) { loaded_values_ = values; }

 private:
  friend class Writer;
  enum class Effect : uint8_t { kNone, kCount, kCountAndUse };

  Hit Look(const Key& key, Effect effect, Needs needs);
  // The rest of Look for an item that is compressed or a stub. It takes over the bucket's lock.
  Hit LookAtEncoded(const Key& key, Bucket& bucket, Item& item, Effect effect, Needs needs);
  const DecodedValue* TakeLoaded(const Item& stub);
  // Expands what `value_copy_` has taken. If that is damaged, it removes the item and gives null.
  const DecodedValue* Expand(const Key& key, uint64_t sequence);
  // Now and then, makes the item that was just expanded plain again. So hot items soon are.
  void SampleForPromotion(const Key& key, uint64_t sequence);
  void KeepCopy(const Key& key, Item& item, Moment now);
  void AfterMiss(const Key& key, Found found, Effect effect);
  void CountMiss(const Key& key, Shard& shard);

  Store& store_;
  ShardSet& shards_;
  const AccessClock& clock_;
  AccessReporter reporter_;
  std::shared_ptr<const partition::Router> router_;
  uint64_t router_version_ = 0;
  ReadCache copies_;

  LoadedValues* loaded_values_ = nullptr;
  ValueCopy value_copy_;
  DecodedValue expanded_;
  std::vector<char> expanded_head_;
  uint64_t random_ = 0;
};

}  // namespace sherwood::store
