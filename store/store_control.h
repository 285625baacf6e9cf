#pragma once

#include <array>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "store/eviction/quota.h"
#include "store/eviction/ranking.h"
#include "store/expiry/sweep.h"
#include "store/store.h"

namespace sherwood::store {

struct SampledItemKey {
  PartitionId partition = kDefaultPartition;
  std::string text;
};

// The controller's face of a store: routing, sizes, the eviction order, background work and the
// signals. Safe beside any number of workers, but it takes one caller at a time.
class StoreControl {
 public:
  explicit StoreControl(Store& store) : store_(store), shards_(*store.shards_) {}

  Store& store() const { return store_; }

  // New keys follow the router at once, and a sweep moves the items already stored.
  void SetRouter(std::shared_ptr<const partition::Router> router);
  // `partitions` is how many there are in all.
  void SetQuotas(std::span<const Quota> quotas, size_t partitions);
  void SetEncodingRules(PartitionId partition, const EncodingRules& rules);
  // Call when the partition is removed, so that the next one with its id starts afresh.
  void WithdrawDictionaries(PartitionId partition);
  void SetQueuePlans(std::span<const PartitionQueuePlan> plans);
  // For ids that new partitions take over: a count can be subtracted, but an average cannot.
  void ClearUnreadLifetimes(std::span<const PartitionId> partitions);
  // Items move between the LRU and the ranked order with the next sweep.
  void SetOrder(OrderKind kind);
  void SetRanking(const std::shared_ptr<const Ranking>& ranking);
  // Writes that were last used in this tick or later are not evicted while anything else can be.
  void SetBaselineHorizon(Tick tick);
  const AccessClock& clock() const;
  // How often all items were flushed.
  uint64_t flushes() const { return store_.flushes_.load(std::memory_order_relaxed); }

  // Takes constant time.
  void FlushPartition(PartitionId partition);
  // Evicts a partition's coldest items, in slices, until it holds no more than that.
  // `pause` is called between slices, with no lock held.
  void ShrinkTo(PartitionId partition, Bytes bytes, void (*pause)() = nullptr);
  // Throws UserError if that much was not reserved. Trim frees what is over a lowered limit.
  void SetLimit(Bytes bytes);
  // Does a slice of giving memory back to the system. False if there is none to give.
  bool Trim();

  // Does a slice of the next shard's sweep whose need is at least `min_need`, if there is one.
  SweepSlice Sweep(SweepNeed min_need);
  // Does the sweeps that have been asked for so far. False if that takes more slices, each of a few
  // dozen items.
  bool FinishSweeps(size_t max_slices = SIZE_MAX);

  // About that many keys, drawn evenly from all items. Fewer if there are few.
  std::vector<SampledItemKey> SampleKeys(size_t count);
  // The beginning that the partition's new items leave out of their keys, if they have it.
  std::string_view KeyPrefixOf(PartitionId partition) const;
  // It has at most KeyPrefixes::kMaxBytes. The partition gets none while all ids are in use.
  void SetKeyPrefix(PartitionId partition, std::string_view prefix);

  void SetSampledShare(SampleFeed feed, PartitionId partition, double share_of_keys);
  // Gives all threads' samples in order, and returns the most that one thread had waiting.
  size_t DrainSamples(SampleFeed feed, std::vector<AccessSample>& samples);
  // Appends to readings[i] the queues of partitions[i], and clears their shadow hits.
  void ReadQueues(std::span<const PartitionId> partitions,
                  std::span<std::vector<QueueReading>> readings);
  // Visits about that many of the keys that the partition took in last.
  void VisitNewest(PartitionId partition, size_t count, const ItemVisitor& visit);

  // Checks every item and count, under each shard's lock. Describes the first fault, if any.
  std::string Audit();

 private:
  Store& store_;
  ShardSet& shards_;
  size_t sweeping_shard_ = 0;
  uint64_t random_ = 0;
  std::array<PartitionId, KeyPrefixes::kIds> prefix_owners_{};
};

}  // namespace sherwood::store
