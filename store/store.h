#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "base/mutex.h"
#include "base/units.h"
#include "partition/router.h"
#include "store/accessor.h"
#include "store/items/store_context.h"
#include "store/memory/item_view.h"
#include "store/stats/store_stats.h"
#include "store/stats/thread_stats.h"
#include "store/store_options.h"

namespace sherwood::store {

class ShardSet;

// Where a scan stands. Start with a default one.
struct ScanCursor {
  size_t shard = 0;
  uint64_t position = 0;
};

using ItemVisitor = std::function<void(const ItemView&)>;

// All items of all partitions, as the workers see them. Thread-safe.
//
// Keys are read and written through an Accessor. The controller steers the store through a
// StoreControl, and a warm restart saves it through a StoreDrain and restores it through a
// StoreImage. The flash tier and the compressor change the items' forms through a StoreRewriter.
class Store {
 public:
  // Throws UserError if the memory cannot be mapped.
  explicit Store(const StoreOptions& options);
  ~Store();

  // The store reads no clock. Any thread may tell it the time, as often as it likes; an earlier
  // time is ignored.
  void AdvanceClock(Seconds time);
  Seconds now() const;
  // The time since the item's last use.
  Seconds IdleSeconds(const ItemView& item) const;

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

  // No fresh CAS that has been given out is as high.
  uint64_t next_cas() const;
  // Every fresh CAS from now on is at least that.
  void RaiseCas(uint64_t next);
  // Touches all item memory now (-L).
  void Prefault();

  // Null for none. The listener must outlive the store's traffic.
  void SetEvictionListener(EvictionListener* listener);

  // Likewise, for that share of the keys.
  void SetAccessListener(AccessListener* listener, double share);

  // Takes each shard's lock briefly.
  StoreStats Stats() const;
  // Takes no shard's lock. The counts go on from those of any partition that had this id before.
  PartitionStats StatsOf(PartitionId partition) const;
  Bytes UsedBytes(PartitionId partition) const;
  Traffic traffic() const;
  Bytes dictionary_bytes() const;
  char delimiter() const { return delimiter_; }

 private:
  friend class Accessor;
  friend class StoreControl;
  friend class StoreDrain;
  friend class StoreImage;
  friend class StoreRewriter;

  std::shared_ptr<const partition::Router> router() const;
  void SetRouter(std::shared_ptr<const partition::Router> router);
  void ApplyFlush() REQUIRES(clock_mutex_);

  const std::unique_ptr<ShardSet> shards_;
  const char delimiter_;
  const size_t threads_;
  std::atomic<Bytes> limit_bytes_;
  std::atomic<uint64_t> router_version_{0};
  std::atomic<uint64_t> flushes_{0};
  Sampling sampling_;

  alignas(kCacheLineBytes) mutable Mutex clock_mutex_;  // taken before a shard's lock
  std::optional<Seconds> pending_flush_ GUARDED_BY(clock_mutex_);

  mutable Mutex router_mutex_;  // nothing is locked under it
  std::shared_ptr<const partition::Router> router_ GUARDED_BY(router_mutex_);

  ThreadStatsPool thread_stats_;
};

}  // namespace sherwood::store
