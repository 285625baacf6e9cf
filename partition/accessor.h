#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "partition/item_view.h"
#include "partition/units.h"

namespace sherwood {

class Store;

// A key of 1 to kMaxKeyBytes arbitrary bytes, from Accessor::MakeKey. It does not own the text.
struct Key {
  std::string_view text;
  uint64_t hash = 0;
};

// What a lookup met. A dead item is gone afterwards.
enum class Found : uint8_t { kLive, kNothing, kExpired, kFlushed };

// The result of a read. A hit holds one index bucket's spin lock: copy out what you need and let
// go, and call nothing else on the store meanwhile.
class Hit {
 public:
  Hit(const Hit&) = delete;
  Hit& operator=(const Hit&) = delete;
  ~Hit();

  explicit operator bool() const;
  Found found() const;
  const ItemView& operator*() const;
  const ItemView* operator->() const;
};

struct NewItem {
  // The value is the two parts joined. Neither may point into the store.
  std::array<std::string_view, 2> value;
  uint32_t flags = 0;
  Seconds expiry = kNeverExpires;
  // 0 asks for a fresh one.
  uint64_t cas = 0;
  bool stale = false;
  bool token_sent = false;
};

enum class PutResult : uint8_t {
  kStored,
  kTooLarge,  // for the whole cache, or for its partition's maximum
  kNoMemory,  // eviction is off
};

// The sole right to change one key, so that a check and a change are one step. It holds a shard's
// lock, which readers do not need. A thread holds one Writer or Hit at a time.
class Writer {
 public:
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer();

  // What the key held when this Writer began.
  Found found() const;
  // The item that the key holds now.
  std::optional<ItemView> item() const;

  // Counts a hit or a miss and marks the item as used, as Accessor::Read does.
  void CountRead();

  // Replaces whatever the key holds. On failure the old item stays. The item size limit (-I) is
  // the caller's to enforce.
  PutResult Put(const NewItem& item);

  // These need an item.
  void Remove();
  void SetExpiry(Seconds expiry);
  void SetMarks(bool stale, bool token_sent);
  // Marks the item as used and fetched, without counting a read.
  void MarkUsed();
  // Gives the item this CAS, or with 0 a fresh one. If that needs room that cannot be had, the
  // item is removed.
  void SetCas(uint64_t cas);
};

// One thread's way into the store, with that thread's counters. Not thread-safe; make one for each
// thread. It must not outlive the store.
class Accessor {
 public:
  explicit Accessor(Store& store);
  Accessor(const Accessor&) = delete;
  Accessor& operator=(const Accessor&) = delete;
  ~Accessor();

  Store& store() const;
  Key MakeKey(std::string_view text) const;

  // For a batch, call PrefetchBucket on every key, then PrefetchItem on every key, then execute.
  void PrefetchBucket(const Key& key) const;
  void PrefetchItem(const Key& key) const;

  // Counts a hit or a miss for the key's partition and marks the item as used.
  Hit Read(const Key& key);
  // Counts like Read, but leaves the item's recency alone.
  Hit ReadWithoutUse(const Key& key);
  // Counts and marks nothing.
  Hit Peek(const Key& key);

  Writer Write(const Key& key);
};

}  // namespace sherwood
