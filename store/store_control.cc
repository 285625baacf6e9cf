#include "store/store_control.h"

#include <fmt/format.h>

#include <algorithm>
#include <bitset>
#include <utility>

#include "base/formatting.h"
#include "base/user_error.h"
#include "store/shard_audit.h"
#include "store/shard_set.h"
#include "store/trimmer.h"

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
  for (const Quota& quota : quotas)
    shards_.context().encodings.SetMaxBytes(quota.partition, quota.max_bytes);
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
  // The largest limit that references can address may lack each arena's last page.
  const Bytes max_bytes = shards_.arenas().max_limit_bytes();
  if (bytes > max_bytes + shards_.arenas().size() * kPageBytes) {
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

bool StoreControl::Trim() { return Trimmer(shards_).TrimSome(store_.limit_bytes()); }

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

bool StoreControl::FinishSweeps(size_t max_slices) {
  // This can take seconds, and meanwhile the index may grow past its allowance.
  constexpr size_t kSlicesPerTrim = 16;
  size_t slices = 0;
  for (Shard& shard : shards_) {
    for (uint64_t wanted = 0;; shard.mutex().YieldToWaiters()) {
      if (slices == max_slices) return false;
      if (++slices % kSlicesPerTrim == 0) Trim();
      const ShardLock lock(shard);
      if (wanted == 0) wanted = shard.sweeper().requested();
      if (shard.sweeper().served() >= wanted) break;
      shard.sweeper().SweepSome();
    }
  }
  return true;
}

std::vector<SampledItemKey> StoreControl::SampleKeys(size_t count) {
  std::vector<SampledItemKey> keys;
  std::vector<Item*> items;
  for (size_t tries = 0; tries < count / 2 && keys.size() < count; ++tries, items.clear()) {
    Shard& shard = shards_[tries % shards_.size()];
    const ShardLock lock(shard);
    shard.items().index().ListBucket(NextRandomBits(random_), items);
    for (const Item* const item : items) {
      const WholeKey key = item->key(shard.arena());
      keys.push_back({shard.items().Route(key.text()), std::string(key.text())});
    }
  }
  return keys;
}

std::string_view StoreControl::KeyPrefixOf(PartitionId partition) const {
  const KeyPrefixes& prefixes = shards_.arenas().key_prefixes();
  return prefixes.Text(prefixes.CurrentOf(partition));
}

// A store reads the current prefix and counts its item under one hold of the lock. So an id is free
// if no partition has it, and after that no shard counts an item with it.
void StoreControl::SetKeyPrefix(PartitionId partition, std::string_view prefix) {
  KeyPrefixes& prefixes = shards_.arenas().key_prefixes();
  prefixes.SetCurrent(partition, 0);
  if (prefix.empty()) return;
  std::bitset<KeyPrefixes::kIds> is_taken;
  for (Shard& shard : shards_) {
    const ShardLock lock(shard);
    for (size_t id = 1; id < KeyPrefixes::kIds; ++id) {
      if (shard.items().counts().UsesPrefix(id) || prefixes.CurrentOf(prefix_owners_[id]) == id) {
        is_taken.set(id);
      }
    }
  }
  for (size_t id = 1; id < KeyPrefixes::kIds; ++id) {
    if (is_taken[id]) continue;
    prefixes.Define(id, prefix);
    prefixes.SetCurrent(partition, id);
    prefix_owners_[id] = partition;
    return;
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
