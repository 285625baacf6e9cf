#include "store/store.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/formatting.h"
#include "base/user_error.h"
#include "store/shard.h"

namespace sherwood::store {

template <typename Visit>
void Store::ForEachShard(Visit visit) const {
  for (const auto& shard : *shards_) {
    const MutexLock lock(shard->mutex());
    visit(*shard);
  }
}

Store::Store(const StoreOptions& options)
    : shards_(std::make_unique<ShardSet>(options)),
      delimiter_(options.delimiter),
      limit_bytes_(options.memory_bytes) {
  SetRouter(std::make_shared<partition::Router>(delimiter_));
}

Store::~Store() = default;

void Store::AdvanceClock(Seconds time) {
  if (time <= now()) return;
  const MutexLock lock(clock_mutex_);
  if (time <= now()) return;
  // First, so that whoever sees the new time sees the flush.
  if (pending_flush_ && *pending_flush_ <= time) ApplyFlush();
  shards_->now.store(time, std::memory_order_release);
}

Seconds Store::now() const { return shards_->now.load(std::memory_order_acquire); }

void Store::FlushAll(Seconds when) {
  const MutexLock lock(clock_mutex_);
  pending_flush_ = when;
  if (when <= now()) ApplyFlush();
}

void Store::ApplyFlush() {
  pending_flush_.reset();
  ForEachShard([](Shard& shard) NO_LOCK_ANALYSIS { shard.FlushAll(); });
}

std::optional<Seconds> Store::pending_flush() const {
  const MutexLock lock(clock_mutex_);
  return pending_flush_;
}

Bytes Store::limit_bytes() const { return limit_bytes_.load(std::memory_order_relaxed); }
bool Store::evicts() const { return shards_->evicts.load(std::memory_order_relaxed); }
void Store::set_evicts(bool evicts) { shards_->evicts.store(evicts, std::memory_order_relaxed); }
uint64_t Store::next_cas() const { return shards_->next_sequence.load(); }
void Store::Prefault() { shards_->arena().Prefault(); }
void Store::SetEvictionListener(EvictionListener* listener) { shards_->listener.store(listener); }

ClassId Store::ClassFor(size_t key_bytes, size_t value_bytes) const {
  return ItemLayout(shards_->arena().classes(), key_bytes, value_bytes, 0).head_class;
}

void Store::RequestSweep() {
  ForEachShard([](Shard& shard) NO_LOCK_ANALYSIS { shard.RequestSweep(); });
}

PutResult Store::Restore(std::string_view text, const NewItem& item, const Past& past) {
  const Key key{text, HashKey(text, shards_->hash_seed())};
  Shard& shard = shards_->For(key.hash);
  const MutexLock lock(shard.mutex());
  Found found = Found::kNothing;
  Item* old = shard.Find(key, found);
  const PutResult result = shard.Put(key, old, item, &past);
  shard.EndChange();
  return result;
}

void Store::SkipCasTo(uint64_t next) {
  // Leaves half the sequence numbers, whatever a file says.
  constexpr uint64_t kMax = uint64_t{1} << (Item::kSequenceBits - 1);
  shards_->next_sequence.store(std::max(next_cas(), std::min(next, kMax)));
  shards_->restored_below = next_cas();
  ForEachShard([](Shard& shard) NO_LOCK_ANALYSIS { shard.DropSequenceBlock(); });
}

void Store::RaiseCas(uint64_t next) {
  // Leaves an eighth of the sequence numbers, whatever is asked.
  next = std::min(next, uint64_t{7} << (Item::kSequenceBits - 3));
  uint64_t now = next_cas();
  while (now < next && !shards_->next_sequence.compare_exchange_weak(now, next)) continue;
  ForEachShard([](Shard& shard) NO_LOCK_ANALYSIS { shard.DropSequenceBlock(); });
}

StoreStats Store::Stats() const {
  StoreStats stats;
  ForEachShard([&](const Shard& shard) NO_LOCK_ANALYSIS { shard.AddTo(stats); });
  for (const ClassStats& each : stats.classes) {
    stats.used_bytes += each.used_slots * each.slot_bytes;
    stats.requested_bytes += each.requested_bytes;
    stats.items += each.items;
    stats.evictions += each.evicted;
    stats.reclaimed += each.reclaimed;
  }
  stats.limit_bytes = limit_bytes();
  stats.pages_in_use = shards_->arena().pages_in_use();
  stats.free_pages = shards_->arena().free_pages();
  stats.shards = shards_->size();
  return stats;
}

PartitionStats Store::StatsOf(PartitionId partition) const {
  PartitionStats stats;
  for (const auto& shard : *shards_) {
    const PartitionShard* const holding = shard->FindPartition(partition);
    if (holding == nullptr) continue;
    stats.used_bytes += holding->used_bytes.value();
    stats.items += holding->items.value();
    stats.evictions += holding->evictions.value();
    stats.shadow_hits += holding->shadow_hits.value();
  }
  const MutexLock lock(mutex_);
  for (const ThreadStats& record : records_) {
    stats.hits += record.by_partition[partition].hits.value();
    stats.misses += record.by_partition[partition].misses.value();
    stats.stores += record.by_partition[partition].stores.value();
  }
  return stats;
}

Bytes Store::UsedBytes(PartitionId partition) const { return shards_->UsedBytes(partition); }

Traffic Store::traffic() const {
  Traffic traffic;
  const MutexLock lock(mutex_);
  for (const ThreadStats& record : records_) {
    traffic.hits += record.total.hits.value();
    traffic.misses += record.total.misses.value();
    traffic.inserts += record.inserts.value();
    traffic.inserted_bytes += record.inserted_bytes.value();
  }
  return traffic;
}

void Store::SetRouter(std::shared_ptr<const partition::Router> router) {
  for (const auto& shard : *shards_) {
    for (;; shard->mutex().YieldToWaiters()) {
      const MutexLock lock(shard->mutex());
      if (!shard->has_unswept_partition_flush()) break;
      shard->SweepSome();
    }
  }
  ForEachShard([&](Shard& shard) NO_LOCK_ANALYSIS { shard.SetRouter(router); });
  const MutexLock lock(mutex_);
  router_ = std::move(router);
  router_version_.fetch_add(1, std::memory_order_release);
}

void Store::SetQuotas(std::span<const Quota> quotas, size_t partitions) {
  constexpr size_t kQuotasPerSlice = 256;
  const Bytes floor_bytes = limit_bytes() / 64 / partitions;
  for (size_t at = 0; at < quotas.size(); at += kQuotasPerSlice) {
    const auto slice = quotas.subspan(at, std::min(kQuotasPerSlice, quotas.size() - at));
    ForEachShard([&](Shard& shard) NO_LOCK_ANALYSIS { shard.SetQuotas(slice, floor_bytes); });
  }
}

void Store::SetPooled(bool pooled) {
  ForEachShard([=](Shard& shard) NO_LOCK_ANALYSIS { shard.SetPooled(pooled); });
}

void Store::FlushPartition(PartitionId partition) {
  ForEachShard([=](Shard& shard) NO_LOCK_ANALYSIS { shard.FlushPartition(partition); });
}

void Store::ShrinkTo(PartitionId partition, Bytes bytes, void (*pause)()) {
  shards_->ShrinkTo(partition, bytes, nullptr, pause);
}

void Store::SetLimit(Bytes bytes) {
  // The largest limit that references can address may lack its last page.
  const Bytes most = shards_->arena().max_limit_bytes();
  if (bytes > most + kPageBytes) {
    throw UserError(
        fmt::format("{} is more than the {} that was reserved at start; restart with -m",
                    DescribeBytes(bytes), DescribeBytes(most)));
  }
  limit_bytes_.store(bytes, std::memory_order_relaxed);
  const Bytes share = bytes / shards_->size();
  ForEachShard([=](Shard& shard) NO_LOCK_ANALYSIS { shard.SetShare(share); });
  Trim();
}

// The index lies outside the limit, as memcached's does. But with tiny items it would add a quarter
// to the process, so what it takes beyond an allowance comes out of item memory.
bool Store::Trim() {
  constexpr Bytes kLimitBytesPerFreeIndexByte = 12;
  Bytes index_bytes = 0;
  bool shrank = false;
  Shard* richest = &(*shards_)[0];
  ForEachShard([&](Shard& shard) NO_LOCK_ANALYSIS {
    shrank |= shard.ShrinkIndex();
    index_bytes += shard.index_bytes();
    if (shard.pages() > richest->pages()) richest = &shard;
  });
  Arena& arena = shards_->arena();
  const Bytes limit = std::min(limit_bytes(), arena.max_limit_bytes());
  const Bytes allowance = std::max(limit / kLimitBytesPerFreeIndexByte, kMiB);
  const Bytes charged = std::min(index_bytes - std::min(index_bytes, allowance), limit / 4);
  arena.SetLimit((limit - charged) / kPageBytes);

  if (arena.pages_in_use() > arena.limit_pages()) {
    richest->mutex().YieldToWaiters();
    const MutexLock lock(richest->mutex());
    shrank |= richest->GiveUpPage();
  }
  return arena.ReleaseSome() || shrank;
}

SweepSlice Store::Sweep(SweepNeed least) {
  for (size_t i = 0; i < shards_->size(); ++i) {
    Shard& shard = (*shards_)[++sweeping_shard_ % shards_->size()];
    shard.mutex().YieldToWaiters();
    const MutexLock lock(shard.mutex());
    const SweepNeed need = shard.sweep_need();
    if (need < least) continue;
    SweepSlice slice = shard.SweepSome();
    slice.need = need;
    return slice;
  }
  return {};
}

void Store::FinishSweeps() {
  // This can take seconds, and meanwhile the index may grow past its allowance.
  constexpr size_t kSlicesPerTrim = 16;
  size_t slices = 0;
  for (const auto& shard : *shards_) {
    for (uint64_t wanted = 0;; shard->mutex().YieldToWaiters()) {
      if (++slices % kSlicesPerTrim == 0) Trim();
      const MutexLock lock(shard->mutex());
      if (wanted == 0) wanted = shard->sweeps_requested();
      if (shard->sweeps_served() >= wanted) break;
      shard->SweepSome();
    }
  }
}

void Store::ReadQueues(std::span<const PartitionId> partitions,
                       std::span<std::vector<QueueReading>> readings) {
  constexpr size_t kPartitionsPerSlice = 256;
  for (size_t at = 0; at < partitions.size(); at += kPartitionsPerSlice) {
    ForEachShard([&](Shard& shard) NO_LOCK_ANALYSIS {
      for (size_t i = at; i < std::min(at + kPartitionsPerSlice, partitions.size()); ++i) {
        shard.lru().holding(partitions[i]).ReadQueues(readings[i]);
      }
    });
  }
}

void Store::SetAccessListener(AccessListener* listener, double share) {
  shards_->sampling.listener.store(listener);
  shards_->sampling.for_listener.store(listener == nullptr ? 0 : Sampling::ThresholdFor(share));
}

void Store::SampleForCurves(PartitionId partition, double share_of_keys) {
  shards_->sampling.for_curves[partition].store(Sampling::ThresholdFor(share_of_keys));
}

size_t Store::DrainSamples(std::vector<AccessSample>& samples) {
  size_t most = 0;
  const MutexLock lock(mutex_);
  for (ThreadStats& record : records_) {
    const size_t before = samples.size();
    record.samples.Drain([&](const AccessSample& sample) { samples.push_back(sample); });
    most = std::max(most, samples.size() - before);
  }
  return most;
}

ThreadStats& Store::AcquireStats() {
  const MutexLock lock(mutex_);
  const auto idle = std::ranges::find(records_, false, &ThreadStats::in_use);
  ThreadStats& record = idle == records_.end() ? records_.emplace_back() : *idle;
  record.in_use = true;
  return record;
}

void Store::ReleaseStats(ThreadStats& record) {
  const MutexLock lock(mutex_);
  record.in_use = false;
}

std::shared_ptr<const partition::Router> Store::router() const {
  const MutexLock lock(mutex_);
  return router_;
}

}  // namespace sherwood::store
