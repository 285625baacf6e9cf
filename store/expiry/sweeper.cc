#include "store/expiry/sweeper.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace sherwood::store {

SweepNeed Sweeper::need() const {
  if (served_ != requested_ || order_.is_migrating()) return SweepNeed::kUrgent;
  return items_.expiries().IsDue(items_.now()) || IsPassDue() ? SweepNeed::kRoutine
                                                              : SweepNeed::kNone;
}

// A pass now and then keeps the ages in `stats items` true. They come a minute apart, or so far
// that the whole store looks at about 20,000 items a second.
bool Sweeper::IsPassDue() const {
  constexpr size_t kMinRestSeconds = 60;
  constexpr size_t kBucketsPerSecond = 3000;
  const size_t rest_seconds =
      std::max(kMinRestSeconds, items_.index().buckets() * shards_ / kBucketsPerSecond);
  return pass_.position != 0 || finished_at_ + rest_seconds <= items_.now();
}

SweepSlice Sweeper::SweepSome() {
  if (order_.is_migrating()) {
    order_.MigrateSome();
    return {};
  }
  if (served_ == requested_ && items_.expiries().IsDue(items_.now())) return SweepExpired();
  if (pass_.position == 0) BeginPass();
  const std::span<Item* const> listed = items_.List(pass_.position);
  SweepSlice slice{.checked = listed.size()};
  for (Item* const item : listed) SweepItem(*item, slice);
  items_.counts().stats().items_checked += slice.checked;
  if (pass_.position == 0) FinishPass();
  return slice;
}

bool Sweeper::TryRerouting(std::span<const PartitionId> partitions) {
  constexpr size_t kMaxItems = 512;
  constexpr size_t kMaxPartitions = 64;
  if (partitions.size() > kMaxPartitions) return false;
  std::vector<Item*> found;
  for (const PartitionId id : partitions) {
    const PartitionShard* const partition = order_.FindPartition(id);
    if (partition == nullptr) continue;
    if (partition->encoded().flash_items.value() != 0) return false;  // stubs are on no list
    for (const ItemList& list : order_.Lists(id)) {
      for (Ref at = list.oldest(); at != 0; at = found.back()->newer()) {
        if (found.size() == kMaxItems) return false;
        found.push_back(&Item::At(items_.arena(), at));
      }
    }
  }
  for (Item* const item : found) order_.Reassign(*item, RouteOf(*item));
  return true;
}

PartitionId Sweeper::RouteOf(const Item& item) const {
  return items_.Route(item.key(items_.arena()).text());
}

void Sweeper::BeginPass() {
  pass_ = {.serves_request = requested_, .reroutes = std::exchange(needs_rerouting_, false)};
  pass_.oldest_stamps.fill(items_.clock().now().epoch());
}

SweepSlice Sweeper::SweepExpired() {
  const std::optional<size_t> section = items_.expiries().TakeDueSection(items_.now());
  SweepSlice slice;
  if (!section) return slice;
  for (Item* const item : items_.ListSection(*section)) {
    ++slice.checked;
    // A small index has several sections in one bucket. Noting them all in this one errs on the
    // early side.
    if (!ReclaimIfDead(*item, slice)) items_.expiries().Note(*section, item->expiry());
  }
  items_.counts().stats().items_checked += slice.checked;
  return slice;
}

bool Sweeper::ReclaimIfDead(Item& item, SweepSlice& slice) {
  if (items_.StateOf(item) == Found::kLive) return false;
  ++slice.reclaimed;
  ++items_.counts().ClassOf(item).swept;
  evictor_.Reclaim(item);
  return true;
}

void Sweeper::SweepItem(Item& item, SweepSlice& slice) {
  if (ReclaimIfDead(item, slice)) return;
  const Moment now = items_.clock().now();
  const uint32_t stamp = AccessBits::Stamp(item.usage());
  uint32_t& oldest = pass_.oldest_stamps[items_.arena().classes().ForHead(item.head_bytes())];
  if (AccessClock::EpochsSince(stamp, now) > AccessClock::EpochsSince(oldest, now)) oldest = stamp;
  order_.Reassign(item, pass_.reroutes ? RouteOf(item) : item.partition());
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
