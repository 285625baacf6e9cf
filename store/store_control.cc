#include "store/store_control.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/formatting.h"
#include "base/user_error.h"
#include "store/shard_audit.h"
#include "store/shard_set.h"

namespace sherwood::store {
namespace {

// Calls visit(shard, i) for each i below `count` and each shard, under its lock. The lock is
// released every few hundred calls.
template <typename Visit>
void ForEachInSlices(ShardSet& shards, size_t count, Visit visit) {
  constexpr size_t kSlice = 256;
  for (size_t first = 0; first < count; first += kSlice) {
    for (Shard& shard : shards) {
      const ShardLock lock(shard);
      for (size_t i = first; i < std::min(first + kSlice, count); ++i) visit(shard, i);
    }
  }
}

}  // namespace

void StoreControl::SetRouter(std::shared_ptr<const partition::Router> router) {
  // The old router tells which keys a partition's flush covers, so those are freed first.
  for (Shard& shard : shards_) {
    for (;; shard.mutex().YieldToWaiters()) {
      const ShardLock lock(shard);
      if (!shard.items().flushes().has_partition_flush()) break;
      shard.sweeper().SweepSome();
    }
  }
  store_.SetRouter(std::move(router));
}

void StoreControl::SetQuotas(std::span<const Quota> quotas, size_t partitions) {
  const Bytes floor_bytes = store_.limit_bytes() / 64 / partitions;
  ForEachInSlices(shards_, quotas.size(), [&](Shard& shard, size_t i) NO_LOCK_ANALYSIS {
    const PartitionShard& part = shard.order().partition(quotas[i].partition);
    const bool was_bounded = part.is_bounded();
    shard.order().SetQuota(quotas[i], floor_bytes);
    if (part.is_bounded() != was_bounded) shard.sweeper().Request();
  });
}

void StoreControl::SetEncodingRules(PartitionId partition, const EncodingRules& rules) {
  Encodings& encodings = shards_.context().encodings;
  if (encodings.RulesOf(partition) != rules) encodings.SetRules(partition, rules);
}

void StoreControl::WithdrawDictionaries(PartitionId partition) {
  shards_.context().encodings.dictionaries.Withdraw(partition);
}

void StoreControl::SetQueuePlans(std::span<const PartitionQueuePlan> plans) {
  ForEachInSlices(shards_, plans.size(), [&](Shard& shard, size_t i) NO_LOCK_ANALYSIS {
    shard.order().SetPlan(plans[i]);
  });
}

void StoreControl::ClearUnreadLifetimes(std::span<const PartitionId> partitions) {
  ForEachInSlices(shards_, partitions.size(), [&](Shard& shard, size_t i) NO_LOCK_ANALYSIS {
    shard.order().partition(partitions[i]).unread_seconds.Clear();
  });
}

void StoreControl::SetOrder(OrderKind kind) {
  for (Shard& shard : shards_) {
    const ShardLock lock(shard);
    shard.order().SetKind(kind);
    shard.sweeper().Request();
  }
}

void StoreControl::SetRanking(const std::shared_ptr<const Ranking>& ranking) {
  for (Shard& shard : shards_) {
    const ShardLock lock(shard);
    shard.order().SetRanking(ranking);
  }
}

void StoreControl::SetBaselineHorizon(Tick tick) {
  std::atomic<Tick>& horizon = shards_.context().baseline_horizon;
  if (horizon.load(std::memory_order_relaxed) != tick)
    horizon.store(tick, std::memory_order_relaxed);
}

const AccessClock& StoreControl::clock() const { return shards_.context().clock; }

void StoreControl::FlushPartition(PartitionId partition) {
  for (Shard& shard : shards_) {
    const ShardLock lock(shard);
    shard.items().FlushPartition(partition);
    shard.sweeper().RequestAfterPartitionFlush();
  }
  WithdrawDictionaries(partition);
}

void StoreControl::ShrinkTo(PartitionId partition, Bytes bytes, void (*pause)()) {
  shards_.ShrinkTo(partition, bytes, nullptr, pause);
}

void StoreControl::SetLimit(Bytes bytes) {
  // The largest limit that references can address may lack its last page.
  const Bytes max_bytes = shards_.arena().max_limit_bytes();
  if (bytes > max_bytes + kPageBytes) {
    throw UserError(
        fmt::format("{} is more than the {} that was reserved at start; restart with -m",
                    DescribeBytes(bytes), DescribeBytes(max_bytes)));
  }
  store_.limit_bytes_.store(bytes, std::memory_order_relaxed);
  shards_.context().clock.SetMemory(bytes);
  for (Shard& shard : shards_) {
    const ShardLock lock(shard);
    shard.shadows().SetReach(bytes / shards_.size());
  }
  Trim();
}

// The index lies outside the limit, as memcached's does. But with tiny items it would add a quarter
// to the process, so what it takes beyond an allowance comes out of item memory. So do
// dictionaries.
bool StoreControl::Trim() {
  constexpr Bytes kLimitBytesPerFreeIndexByte = 12;
  Bytes index_bytes = 0;
  bool shrank = false;
  Shard* largest = &shards_[0];
  for (Shard& shard : shards_) {
    const ShardLock lock(shard);
    shrank |= shard.items().index().ShrinkSome();
    index_bytes += shard.items().index().bytes();
    if (shard.pages() > largest->pages()) largest = &shard;
  }

  Arena& arena = shards_.arena();
  const Bytes limit = std::min(store_.limit_bytes(), arena.max_limit_bytes());
  const Bytes allowance = std::max(limit / kLimitBytesPerFreeIndexByte, kMiB);
  const Bytes charged = std::min(index_bytes - std::min(index_bytes, allowance), limit / 4) +
                        std::min(shards_.context().encodings.dictionaries.MemoryBytes(), limit / 2);
  arena.SetLimit((limit - charged) / kPageBytes);
  if (arena.pages_in_use() > arena.limit_pages()) {
    largest->mutex().YieldToWaiters();
    const ShardLock lock(*largest);
    largest->order().AllowMoreSteps();
    const PageId id = largest->evictor().FreePage();
    if (id != 0) largest->items().slabs().AddSpare(id);  // which the lock gives back to the arena
    shrank |= id != 0;
  }
  return arena.ReleaseSome() || shrank;
}

SweepSlice StoreControl::Sweep(SweepNeed min_need) {
  for (size_t i = 0; i < shards_.size(); ++i) {
    Shard& shard = shards_[++sweeping_shard_ % shards_.size()];
    shard.mutex().YieldToWaiters();
    const ShardLock lock(shard);
    const SweepNeed need = shard.sweeper().need();
    if (need < min_need) continue;
    SweepSlice slice = shard.sweeper().SweepSome();
    slice.need = need;
    return slice;
  }
  return {};
}

void StoreControl::FinishSweeps() {
  // This can take seconds, and meanwhile the index may grow past its allowance.
  constexpr size_t kSlicesPerTrim = 16;
  size_t slices = 0;
  for (Shard& shard : shards_) {
    for (uint64_t wanted = 0;; shard.mutex().YieldToWaiters()) {
      if (++slices % kSlicesPerTrim == 0) Trim();
      const ShardLock lock(shard);
      if (wanted == 0) wanted = shard.sweeper().requested();
      if (shard.sweeper().served() >= wanted) break;
      shard.sweeper().SweepSome();
    }
  }
}

void StoreControl::SetSampledShare(SampleFeed feed, PartitionId partition, double share_of_keys) {
  Sampling::Thresholds& thresholds = store_.sampling_.by_partition[partition];
  (feed == SampleFeed::kCurves ? thresholds.for_curves : thresholds.for_baseline)
      .store(Sampling::ThresholdFor(share_of_keys));
}

size_t StoreControl::DrainSamples(SampleFeed feed, std::vector<AccessSample>& samples) {
  return store_.thread_stats_.DrainSamples(feed, samples);
}

void StoreControl::ReadQueues(std::span<const PartitionId> partitions,
                              std::span<std::vector<QueueReading>> readings) {
  ForEachInSlices(shards_, partitions.size(), [&](Shard& shard, size_t i) NO_LOCK_ANALYSIS {
    shard.order().partition(partitions[i]).ReadQueues(readings[i]);
  });
}

void StoreControl::VisitNewest(PartitionId partition, size_t count, const ItemVisitor& visit) {
  shards_.VisitNewest(partition, count, visit);
}

std::string StoreControl::Audit() {
  for (Shard& shard : shards_) {
    const ShardLock lock(shard);
    if (std::string fault = AuditShard(shard); !fault.empty()) return fault;
  }
  return {};
}

}  // namespace sherwood::store
