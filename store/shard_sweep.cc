// Flushes and changes of routing take effect at once and touch no item. A sweep over the index
// follows: it frees what is dead, and hands each item to the partition that its key now names.

#include <algorithm>

#include "store/shard.h"

namespace sherwood::store {

void Shard::FlushAll() {
  const uint64_t sequence = NextSequence();
  flushed_below_.store(sequence, std::memory_order_relaxed);
  suspect_below_.store(sequence, std::memory_order_release);
  copy_stamps_.InvalidateAll();
  RequestSweep();
}

void Shard::FlushPartition(PartitionId partition) {
  const uint64_t sequence = NextSequence();
  PartitionShard& holding = lru_.holding(partition);
  if (holding.flushed_below.exchange(sequence, std::memory_order_relaxed) == 0) {
    flushed_holdings_.push_back(&holding);
  }
  suspect_below_.store(sequence, std::memory_order_release);
  copy_stamps_.InvalidateAll();
  RequestSweep();
  partition_flush_request_ = sweeps_requested_;
}

// It goes by the key, as the item may not yet have been handed to a partition that was just added.
bool Shard::IsFlushed(const Item& item, const partition::Router& router) const {
  if (item.sequence() < flushed_below_.load(std::memory_order_relaxed)) return true;
  const PartitionShard* const holding = lru_.FindPartition(router.Route(item.key()));
  return holding != nullptr &&
         item.sequence() < holding->flushed_below.load(std::memory_order_relaxed);
}

void Shard::SetRouter(std::shared_ptr<const partition::Router> router) {
  router_ = std::move(router);
  needs_rerouting_ = true;
  RequestSweep();
}

void Shard::SetQuotas(std::span<const Quota> quotas, Bytes floor_bytes) {
  for (const Quota& quota : quotas) {
    const bool was_bounded = lru_.holding(quota.partition).is_bounded();
    lru_.SetQuota(quota, floor_bytes);
    if (lru_.holding(quota.partition).is_bounded() != was_bounded) RequestSweep();
  }
}

void Shard::SetPooled(bool pooled) {
  lru_.SetPooled(pooled);
  if (!pooled) RequestSweep();
}

SweepNeed Shard::sweep_need() const {
  // Without expiries, a sweep now and then keeps the ages in `stats items` true.
  constexpr Seconds kMaxRest = 60;
  if (sweeps_served_ != sweeps_requested_) return SweepNeed::kUrgent;
  const bool due =
      sweep_.position != 0 || earliest_expiry_ <= now() || swept_at_ + kMaxRest <= now();
  return due ? SweepNeed::kRoutine : SweepNeed::kNone;
}

SweepSlice Shard::SweepSome() {
  if (sweep_.position == 0) {
    sweep_ = {.serves_request = sweeps_requested_,
              .reroutes = std::exchange(needs_rerouting_, false)};
    sweep_.oldest_access.fill(now());
  }
  listed_.clear();
  index_.List(sweep_.position, listed_);
  SweepSlice slice{.checked = listed_.size()};
  for (Item* const item : listed_) Tidy(*item, slice);
  stats_.items_checked += slice.checked;
  EndChange();
  if (sweep_.position == 0) FinishSweep();
  return slice;
}

void Shard::Tidy(Item& item, SweepSlice& slice) {
  if (State(item) != Found::kLive) {
    ++slice.reclaimed;
    ++StatsOf(item).swept;
    return Reclaim(item);
  }
  sweep_.earliest_expiry = std::min(sweep_.earliest_expiry, item.expiry());
  Seconds& oldest = sweep_.oldest_access[arena_.classes().ForHead(item.head_bytes())];
  oldest = std::min(oldest, now() - AccessBits::Idle(item.usage(), now()));

  const PartitionId home = sweep_.reroutes ? router_->Route(item.key()) : item.partition();
  if (home == item.partition() && !lru_.IsStranded(item)) return;
  const Bytes footprint = Footprint(arena_.classes(), item);
  lru_.Remove(item, footprint);
  lru_.Add(item, lru_.holding(home), Hash(item), footprint, item.is_protected());
  InvalidateCopies(item);
}

void Shard::FinishSweep() {
  ++stats_.sweeps;
  swept_at_ = now();
  earliest_expiry_ = sweep_.earliest_expiry;
  oldest_access_ = sweep_.oldest_access;
  sweeps_served_ = sweep_.serves_request;
  // Once every flushed item is gone, hits need no longer ask.
  if (sweeps_served_ == sweeps_requested_) suspect_below_.store(0, std::memory_order_relaxed);
  if (sweeps_served_ < partition_flush_request_) return;
  for (PartitionShard* const holding : std::exchange(flushed_holdings_, {})) {
    holding->flushed_below.store(0, std::memory_order_relaxed);
  }
}

std::span<Item* const> Shard::ListLive(uint64_t& position) {
  listed_.clear();
  index_.List(position, listed_);
  std::erase_if(listed_,
                [this](const Item* item) NO_LOCK_ANALYSIS { return State(*item) != Found::kLive; });
  return listed_;
}

}  // namespace sherwood::store
