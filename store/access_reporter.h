#pragma once

#include <algorithm>

#include "base/key.h"
#include "store/items/store_context.h"
#include "store/memory/item.h"
#include "store/stats/thread_stats.h"

namespace sherwood::store {

// Counts one thread's accesses by partition, and passes on those to sampled keys. Not thread-safe.
class AccessReporter {
 public:
  AccessReporter(const StoreContext& context, Sampling& sampling, ThreadStatsPool& pool)
      : context_(context), sampling_(sampling), pool_(pool), stats_(pool.Acquire()) {}
  AccessReporter(const AccessReporter&) = delete;
  AccessReporter& operator=(const AccessReporter&) = delete;
  ~AccessReporter() { pool_.Release(stats_); }

  // `usage_before` is the item's access bits before this access changed them.
  void Hit(const Key& key, const Item& item, uint32_t usage_before, bool is_get) {
    ThreadStats::Accesses& counts = stats_.by_partition[item.partition()];
    (is_get ? counts.hits : counts.other_lookups.hits).Add();
    stats_.total.hits.Add();
    if (IsSampled(key, item.partition())) SampleHit(key, item, usage_before, is_get);
  }
  void Miss(const Key& key, PartitionId partition, bool is_get);
  // `is_repeat` is for an overwrite that changes nothing that the baseline knows.
  void Store(const Key& key, const Item& item, bool is_insert, bool is_repeat);
  void Remove(const Key& key, PartitionId partition, bool was_there);
  void NewExpiry(const Key& key, const Item& item);
  void Expansion(PartitionId partition) { stats_.by_partition[partition].expansions.Add(); }
  // For a value that the flash log dropped, as the baseline's would have.
  void LeftFlash(const Key& key, PartitionId partition) { Remove(key, partition, false); }

 private:
  bool IsSampled(const Key& key, PartitionId partition) const {
    const Sampling::Thresholds& thresholds = sampling_.by_partition[partition];
    return SampleBits(key.hash) <
           std::max({thresholds.for_curves.load(std::memory_order_relaxed),
                     thresholds.for_baseline.load(std::memory_order_relaxed),
                     sampling_.for_listener.load(std::memory_order_relaxed)});
  }
  void SampleHit(const Key& key, const Item& item, uint32_t usage_before, bool is_get);
  static AccessSample SampleOf(AccessKind kind, const Key& key, const Item& item);
  Bytes FootprintFor(SampleFeed feed, const Item& item) const;
  // `item` is null for a miss or a removal.
  void Push(SampleFeed feed, AccessSample sample, const Item* item = nullptr);
  void Notify(const AccessSample& sample, const Key& key, size_t value_bytes) const;

  const StoreContext& context_;
  Sampling& sampling_;
  ThreadStatsPool& pool_;
  ThreadStats& stats_;
};

}  // namespace sherwood::store
