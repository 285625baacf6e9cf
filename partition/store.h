#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "partition/accessor.h"
#include "partition/item_view.h"
#include "partition/store_stats.h"
#include "partition/units.h"

namespace sherwood {

struct StoreOptions {
  Bytes memory_bytes = 64 * kMiB;
  // These two only guide how the store is divided into shards.
  Bytes max_item_bytes = kMiB;
  int threads = 1;
  bool evict = true;  // false is -M
  char delimiter = ':';
  // Keys the hash. The daemon draws it at random.
  uint64_t hash_seed = 0;
  Seconds now = 1;
};

// Hears of evictions, on the evicting thread and under a shard's lock.
class EvictionListener {
 public:
  virtual ~EvictionListener() = default;
  virtual void OnEviction(const ItemView& item) = 0;
};

// Where a scan stands. Start with a default one.
struct ScanCursor {
  size_t shard = 0;
  uint64_t position = 0;
};

using ItemVisitor = std::function<void(const ItemView&)>;

// All items of all partitions. Thread-safe. Keys are read and written through an Accessor.
class Store {
 public:
  // Throws Refusal if the memory cannot be mapped.
  explicit Store(const StoreOptions& options);
  ~Store();

  // The store reads no clock. Any thread may tell it the time, as often as it likes; an earlier
  // time is ignored.
  void AdvanceClock(Seconds now);
  Seconds now() const;

  // Once the clock reaches `when`, every item stored until then is dead. Takes constant time, and
  // replaces a flush that is still waiting.
  void FlushAll(Seconds when);
  // The flush that is still waiting, if any.
  std::optional<Seconds> pending_flush() const;

  Bytes limit_bytes() const;
  bool evicts() const;
  void set_evicts(bool evicts);

  // The class of an item with this key and value, for counting commands that store nothing.
  ClassId ClassFor(size_t key_bytes, size_t value_bytes) const;

  // Visits the next few dozen live items under a shard's lock; false once there are no more. An
  // item that lives through a whole scan is visited at least once.
  bool Scan(ScanCursor& cursor, const ItemVisitor& visit);
  // Asks for a full sweep for dead items soon.
  void RequestSweep();

  // For a warm restart, with no traffic: every live item, so that putting them back in this order
  // into less memory keeps the hottest.
  void VisitColdestFirst(const ItemVisitor& visit);
  // Puts back what such a visit saw. Fresh CAS values stay above every restored one.
  struct Past {
    Seconds idle_seconds = 0;
    bool fetched = false;
    int heat = 0;
  };
  PutResult Restore(std::string_view key, const NewItem& item, const Past& past);
  // Save this and pass it to SkipCasTo before restoring, so that no CAS is ever given out twice.
  uint64_t next_cas() const;
  void SkipCasTo(uint64_t next_cas);
  // Touches all item memory now (-L).
  void Prefault();

  // Null for none. The listener must outlive the store's traffic.
  void SetEvictionListener(EvictionListener* listener);

  // Takes each shard's lock briefly.
  StoreStats Stats() const;
};

}  // namespace sherwood
