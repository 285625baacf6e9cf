#include "store/expiry/sweeper.h"

#include <algorithm>
#include <utility>

namespace sherwood::store {

SweepNeed Sweeper::need() const {
  // Without expiries, a sweep now and then keeps the ages in `stats items` true.
  constexpr Seconds kMaxRest = 60;
  if (served_ != requested_) return SweepNeed::kUrgent;
  const Seconds due =
      std::min({pass_.earliest_expiry, items_.earliest_new_expiry(), finished_at_ + kMaxRest});
  return pass_.position != 0 || due <= items_.now() ? SweepNeed::kRoutine : SweepNeed::kNone;
}

SweepSlice Sweeper::SweepSome() {
  if (pass_.position == 0) BeginPass();
  const std::span<Item* const> listed = items_.List(pass_.position);
  SweepSlice slice{.checked = listed.size()};
  for (Item* const item : listed) SweepItem(*item, slice);
  items_.counts().stats().items_checked += slice.checked;
  if (pass_.position == 0) FinishPass();
  return slice;
}

void Sweeper::BeginPass() {
  pass_ = {.serves_request = requested_, .reroutes = std::exchange(needs_rerouting_, false)};
  pass_.oldest_uses.fill(items_.now());
  items_.ResetEarliestNewExpiry();
}

void Sweeper::SweepItem(Item& item, SweepSlice& slice) {
  if (items_.StateOf(item) != Found::kLive) {
    ++slice.reclaimed;
    ++items_.counts().ClassOf(item).swept;
    return evictor_.Reclaim(item);
  }
  const SizeClasses& classes = items_.arena().classes();
  const Seconds now = items_.now();
  pass_.earliest_expiry = std::min(pass_.earliest_expiry, item.expiry());
  Seconds& oldest = pass_.oldest_uses[classes.ForHead(item.head_bytes())];
  oldest = std::min(oldest, now - AccessBits::Idle(item.usage(), now));

  const PartitionId owner = pass_.reroutes ? items_.Route(item.key()) : item.partition();
  if (owner == item.partition() && !order_.IsStranded(item)) return;
  const Bytes footprint = Footprint(classes, item);
  order_.Remove(item, footprint);
  order_.Add(item, order_.partition(owner), items_.HashOf(item), footprint, item.is_protected());
  items_.InvalidateCopies(item);
}

void Sweeper::FinishPass() {
  ++items_.counts().stats().sweeps;
  items_.counts().set_oldest_uses(pass_.oldest_uses);
  finished_at_ = items_.now();
  served_ = pass_.serves_request;
  if (served_ == requested_) items_.flushes().ForgetAll();
  if (served_ >= partition_flush_request_) items_.flushes().ForgetPartitionFlushes();
}

}  // namespace sherwood::store
