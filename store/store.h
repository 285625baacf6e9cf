#pragma once

#include <atomic>
#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "base/mutex.h"
#include "base/units.h"
#include "partition/router.h"
#include "store/accessor.h"
#include "store/eviction/quota.h"
#include "store/expiry/sweep.h"
#include "store/memory/item_view.h"
#include "store/stats/store_stats.h"
#include "store/store_options.h"

namespace sherwood::store {

class ShardSet;

// Where a scan stands. Start with a default one.
struct ScanCursor {
  size_t shard = 0;
  uint64_t position = 0;
};

using ItemVisitor = std::function<void(const ItemView&)>;

// All items of all partitions. Thread-safe. Keys are read and written through an Accessor.
class Store {
 public:
  // Throws UserError if the memory cannot be mapped.
  explicit Store(const StoreOptions& options);
  ~Store();

  // The store reads no clock. Any thread may tell it the time, as often as it likes; an earlier
  // time is ignored.
  void AdvanceClock(Seconds time);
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
  using Past = RestoredMetadata;
  PutResult Restore(std::string_view text, const NewItem& item, const Past& past);
  // Save this and pass it to SkipCasTo before restoring, so that no CAS is ever given out twice.
  uint64_t next_cas() const;
  void SkipCasTo(uint64_t next);
  // While serving: every fresh CAS from now on is at least that.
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
  char delimiter() const { return delimiter_; }

  // The rest is for the controller, which makes one call at a time.

  // New keys follow the router at once, and a sweep hands over the items already stored.
  void SetRouter(std::shared_ptr<const partition::Router> router);
  // `partitions` is how many there are in all.
  void SetQuotas(std::span<const Quota> quotas, size_t partitions);
  // Pooled, targets count for nothing, and partitions without bounds share one queue.
  void SetPooled(bool pooled);
  // Takes constant time.
  void FlushPartition(PartitionId partition);
  // Evicts a partition's coldest items, in slices, until it holds no more than that.
  // `pause` is called between slices, with no lock held.
  void ShrinkTo(PartitionId partition, Bytes bytes, void (*pause)() = nullptr);
  // Throws UserError if that much was not reserved. What is over a lowered limit goes with Trim.
  void SetLimit(Bytes bytes);
  // Does a slice of giving memory back to the system. False if there is none to give.
  bool Trim();
  // Does a slice of the next shard's sweep that is at least that pressing, if there is one.
  SweepSlice Sweep(SweepNeed least);
  // Returns once the sweeps that have been asked for so far are done.
  void FinishSweeps();
  void SampleForCurves(PartitionId partition, double share_of_keys);
  // Appends all threads' samples, and returns the most that one thread had waiting.
  size_t DrainSamples(std::vector<AccessSample>& samples);
  // Appends to readings[i] the queues of partitions[i], and clears their shadow hits.
  void ReadQueues(std::span<const PartitionId> partitions,
                  std::span<std::vector<QueueReading>> readings);
  // Visits about that many of the keys that the partition took in last.
  void VisitNewest(PartitionId partition, size_t count, const ItemVisitor& visit);

 private:
  friend class Accessor;

  ThreadStats& AcquireStats();
  void ReleaseStats(ThreadStats& record);
  std::shared_ptr<const partition::Router> router() const;
  void ApplyFlush() REQUIRES(clock_mutex_);
  template <typename Visit>
  void ForEachShard(Visit visit) const;

  const std::unique_ptr<ShardSet> shards_;
  const char delimiter_;
  std::atomic<Bytes> limit_bytes_;
  std::atomic<uint64_t> router_version_{0};
  size_t sweeping_shard_ = 0;

  alignas(kCacheLineBytes) mutable Mutex clock_mutex_;  // taken before a shard's lock
  std::optional<Seconds> pending_flush_ GUARDED_BY(clock_mutex_);
  mutable Mutex mutex_;  // nothing is locked under it
  std::shared_ptr<const partition::Router> router_ GUARDED_BY(mutex_);
  std::list<ThreadStats> records_ GUARDED_BY(mutex_);
};

}  // namespace sherwood::store
