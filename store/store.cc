#include "store/store.h"

#include <algorithm>
#include <utility>

#include "store/shard_set.h"
#include "store/stats/stat_rows.h"

namespace sherwood::store {

Store::Store(const StoreOptions& options)
    : shards_(std::make_unique<ShardSet>(options)),
      delimiter_(options.delimiter),
      threads_(options.threads),
      limit_bytes_(options.memory_bytes) {
  SetRouter(std::make_shared<partition::Router>(delimiter_));
}

Store::~Store() = default;

void Store::AdvanceClock(Seconds time) {
  if (time <= now()) return;
  const MutexLock lock(clock_mutex_);
  if (time <= now()) return;
  // The flush comes first, so that whoever sees the new time sees the flush.
  if (pending_flush_ && *pending_flush_ <= time) ApplyFlush();
  shards_->context().clock.AdvanceTo(time);
}

Seconds Store::now() const { return shards_->context().clock.now().second; }

Seconds Store::IdleSeconds(const ItemView& item) const {
  const AccessClock& clock = shards_->context().clock;
  return clock.SecondsSince(item.stamp(), clock.now());
}

void Store::FlushAll(Seconds when) {
  const MutexLock lock(clock_mutex_);
  pending_flush_ = when;
  if (when <= now()) ApplyFlush();
}

void Store::ApplyFlush() {
  pending_flush_.reset();
  flushes_.fetch_add(1, std::memory_order_relaxed);
  for (Shard& shard : *shards_) {
    const ShardLock lock(shard);
    shard.items().FlushAll();
    shard.sweeper().Request();
  }
  shards_->context().encodings.dictionaries.WithdrawAll();
}

std::optional<Seconds> Store::pending_flush() const {
  const MutexLock lock(clock_mutex_);
  return pending_flush_;
}

Bytes Store::limit_bytes() const { return limit_bytes_.load(std::memory_order_relaxed); }
bool Store::evicts() const { return shards_->context().evicts.load(std::memory_order_relaxed); }
void Store::set_evicts(bool evicts) {
  shards_->context().evicts.store(evicts, std::memory_order_relaxed);
}

ClassId Store::ClassFor(size_t key_bytes, size_t value_bytes) const {
  return ItemLayout(shards_->arenas().classes(), key_bytes, value_bytes, 0).head_class;
}

bool Store::Scan(ScanCursor& cursor, const ItemVisitor& visit) {
  if (cursor.shard >= shards_->size()) return false;
  Shard& shard = (*shards_)[cursor.shard];
  const ShardLock lock(shard);
  for (const Item* const item : shard.items().List(cursor.position)) {
    if (shard.items().StateOf(*item) == Found::kLive) visit(ItemView(shard.arena(), *item));
  }
  if (cursor.position == 0) ++cursor.shard;
  return cursor.shard < shards_->size();
}

void Store::RequestSweep() {
  for (Shard& shard : *shards_) {
    const ShardLock lock(shard);
    shard.sweeper().Request();
  }
}

uint64_t Store::next_cas() const { return shards_->context().next_sequence.load(); }

void Store::RaiseCas(uint64_t next) {
  // Leaves an eighth of the sequence numbers, whatever is asked.
  next = std::min(next, uint64_t{7} << (Item::kSequenceBits - 3));
  std::atomic<uint64_t>& sequence = shards_->context().next_sequence;
  uint64_t current = sequence.load();
  while (current < next && !sequence.compare_exchange_weak(current, next)) continue;
  for (Shard& shard : *shards_) {
    const ShardLock lock(shard);
    shard.items().DropSequenceBlock();
  }
}

void Store::Prefault() {
  for (Arena& arena : shards_->arenas()) arena.Prefault();
}

void Store::SetEvictionListener(EvictionListener* listener) {
  shards_->context().eviction_listener.store(listener);
}

void Store::SetAccessListener(AccessListener* listener, double share) {
  sampling_.listener.store(listener);
  sampling_.for_listener.store(listener == nullptr ? 0 : Sampling::ThresholdFor(share));
}

StoreStats Store::Stats() const {
  StoreStats stats;
  for (Shard& shard : *shards_) {
    const ShardLock lock(shard);
    MergeStats(shard.items().ReadStats(), stats);
    stats.shadow_bytes += shard.shadows().bytes();
  }
  const Arenas& arenas = shards_->arenas();
  for (size_t id = 1; id < kClassLimit; ++id) {
    ClassStats& size_class = stats.classes[id];
    size_class.slot_bytes = arenas.classes().slot_bytes(id);
    size_class.slots_per_page = arenas.classes().slots_per_page(id);
    stats.used_bytes += size_class.used_slots * size_class.slot_bytes;
    stats.requested_bytes += size_class.requested_bytes;
    stats.items += size_class.items;
    stats.evictions += size_class.evicted;
    stats.reclaimed += size_class.reclaimed;
  }
  stats.limit_bytes = limit_bytes();
  stats.pages_in_use = arenas.pages_in_use();
  stats.free_pages = arenas.free_pages();
  stats.shards = shards_->size();
  stats.dictionary_bytes = dictionary_bytes();
  return stats;
}

PartitionStats Store::StatsOf(PartitionId partition) const {
  PartitionStats stats;
  double unread_weight = 0;
  for (const Shard& shard : *shards_) {
    const PartitionShard* const part = shard.FindPartition(partition);
    if (part == nullptr) continue;
    stats.used_bytes += part->used_bytes.value();
    stats.items += part->items.value();
    stats.evictions += part->evictions.value();
    stats.shadow_hits += part->shadow_hits.value();
    stats.expiries += part->expiries.value();
    part->encoded().AddTo(stats.encoded);
    stats.unread_evictions += part->unread_seconds.count();
    stats.unread_seconds += part->unread_seconds.sum();
    unread_weight += part->unread_seconds.weight();
  }
  if (unread_weight > 0) stats.unread_seconds /= unread_weight;
  thread_stats_.AddTo(partition, stats);
  return stats;
}

Bytes Store::UsedBytes(PartitionId partition) const { return shards_->UsedBytes(partition); }

Traffic Store::traffic() const { return thread_stats_.traffic(); }

Bytes Store::dictionary_bytes() const {
  return shards_->context().encodings.dictionaries.MemoryBytes();
}

std::shared_ptr<const partition::Router> Store::router() const {
  const MutexLock lock(router_mutex_);
  return router_;
}

void Store::SetRouter(std::shared_ptr<const partition::Router> router) {
  const std::shared_ptr<const partition::Router> old = this->router();
  const auto losers = old == nullptr ? std::nullopt : old->PartitionsLosingKeys(*router);
  for (Shard& shard : *shards_) {
    const ShardLock lock(shard);
    shard.items().SetRouter(router);
    if (!losers || !shard.sweeper().TryRerouting(*losers)) shard.sweeper().RequestRerouting();
  }
  const MutexLock lock(router_mutex_);
  router_ = std::move(router);
  router_version_.fetch_add(1, std::memory_order_release);
}

}  // namespace sherwood::store
