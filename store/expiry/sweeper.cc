#include "store/expiry/sweeper.h"

#include <algorithm>
#include <utility>

namespace sherwood::store {

SweepNeed Sweeper::need() const {
  // Without expiries, a sweep now and then keeps the ages in `stats items` true.
  constexpr Seconds kMaxRest = 60;
  if (served_ != requested_ || order_.is_migrating()) return SweepNeed::kUrgent;
  const Seconds due =
      std::min({pass_.earliest_expiry, items_.earliest_new_expiry(), finished_at_ + kMaxRest});
  return pass_.position != 0 || due <= items_.now() ? SweepNeed::kRoutine : SweepNeed::kNone;
}

SweepSlice Sweeper::SweepSome() {
  if (order_.is_migrating()) {
    order_.MigrateSome();
    return {};
  }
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
  pass_.oldest_stamps.fill(items_.clock().now().epoch());
  items_.ResetEarliestNewExpiry();
}

void Sweeper::SweepItem(Item& item, SweepSlice& slice) {
  if (items_.StateOf(item) != Found::kLive) {
    ++slice.reclaimed;
    ++items_.counts().ClassOf(item).swept;
    return evictor_.Reclaim(item);
  }
  pass_.earliest_expiry = std::min(pass_.earliest_expiry, item.expiry());
  const Moment now = items_.clock().now();
  const uint32_t stamp = AccessBits::Stamp(item.usage());
  uint32_t& oldest = pass_.oldest_stamps[items_.arena().classes().ForHead(item.head_bytes())];
  if (AccessClock::EpochsSince(stamp, now) > AccessClock::EpochsSince(oldest, now)) oldest = stamp;
  order_.Reassign(item, pass_.reroutes ? items_.Route(item.key()) : item.partition());
}

void Sweeper::FinishPass() {
  ++items_.counts().stats().sweeps;
  const Moment now = items_.clock().now();
  ItemCounts::OldestUses oldest_uses;
  std::ranges::transform(pass_.oldest_stamps, oldest_uses.begin(), [&](uint32_t stamp) {
    return now.second - items_.clock().SecondsSince(stamp, now);
  });
  items_.counts().set_oldest_uses(oldest_uses);
  finished_at_ = items_.now();
  served_ = pass_.serves_request;
  if (served_ == requested_) items_.flushes().ForgetAll();
  if (served_ >= partition_flush_request_) items_.flushes().ForgetPartitionFlushes();
}

}  // namespace sherwood::store
