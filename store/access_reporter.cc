#include "store/access_reporter.h"

#include <algorithm>

#include "store/eviction/ranked_order.h"
#include "store/memory/item_layout.h"

namespace sherwood::store {

// A hit in the epoch of the item's last use tells the baseline nothing. Leaving those out keeps a
// hot key from flooding its ring.
[[gnu::noinline]] void AccessReporter::SampleHit(const Key& key, const Item& item,
                                                 uint32_t usage_before, bool is_get) {
  AccessSample sample = SampleOf(AccessKind::kHit, key, item);
  sample.is_get = is_get;
  Push(SampleFeed::kCurves, sample, &item);
  if (is_get) Notify(sample, key, item.value_bytes());
  const uint32_t stamp = AccessBits::Stamp(usage_before);
  if (stamp == AccessBits::Stamp(item.usage())) return;
  sample.idle_ticks = static_cast<uint16_t>(
      std::min<uint32_t>(context_.clock.TicksSince(stamp, context_.clock.now()), UINT16_MAX));
  Push(SampleFeed::kBaseline, sample, &item);
}

void AccessReporter::Miss(const Key& key, PartitionId partition, bool is_get) {
  ThreadStats::Accesses& counts = stats_.by_partition[partition];
  (is_get ? counts.misses : counts.other_lookups.misses).Add();
  stats_.total.misses.Add();
  if (!IsSampled(key, partition)) return;
  const AccessSample sample{
      .hash = key.hash, .partition = partition, .kind = AccessKind::kMiss, .is_get = is_get};
  Push(SampleFeed::kCurves, sample);
  Push(SampleFeed::kBaseline, sample);
  if (is_get) Notify(sample, key, 0);
}

void AccessReporter::Store(const Key& key, const Item& item, bool is_insert, bool is_repeat) {
  stats_.by_partition[item.partition()].stores.Add();
  if (is_insert) {
    stats_.inserts.Add();
    stats_.inserted_bytes.Add(sizeof(Item) + key.text.size() + item.value_bytes());
  }
  if (!IsSampled(key, item.partition())) return;
  const AccessSample sample =
      SampleOf(is_insert ? AccessKind::kInsert : AccessKind::kReplace, key, item);
  Push(SampleFeed::kCurves, sample, &item);
  if (!is_repeat) Push(SampleFeed::kBaseline, sample, &item);
  Notify(sample, key, item.value_bytes());
}

void AccessReporter::Remove(const Key& key, PartitionId partition, bool was_there) {
  if (!IsSampled(key, partition)) return;
  const AccessSample sample{.hash = key.hash, .partition = partition, .kind = AccessKind::kRemove};
  Push(SampleFeed::kCurves, sample);
  Push(SampleFeed::kBaseline, sample);
  if (was_there) Notify(sample, key, 0);
}

void AccessReporter::NewExpiry(const Key& key, const Item& item) {
  if (IsSampled(key, item.partition()))
    Push(SampleFeed::kBaseline, SampleOf(AccessKind::kReplace, key, item), &item);
}

AccessSample AccessReporter::SampleOf(AccessKind kind, const Key& key, const Item& item) {
  return {.hash = key.hash,
          .partition = item.partition(),
          .kind = kind,
          .expiry = item.expiry(),
          .reuse_class = item.is_ranked() ? RankedOrder::ClassOf(item) : kUsedWriteClass};
}

// The baseline stands for memcached: it has whole keys, plain values, and extstore's header for a
// value that goes to flash. The curves count what the item will hold here once it has cooled.
Bytes AccessReporter::FootprintFor(SampleFeed feed, const Item& item) const {
  constexpr Bytes kExtstoreHeaderBytes = 69;
  const Arena& arena = context_.arenas.front();
  const Encodings& encodings = context_.encodings;
  const bool is_baseline = feed == SampleFeed::kBaseline;
  if (item.is_stub() || encodings.WillSpill(item.partition(), item.value_bytes()))
    return item.key_bytes(arena) + (is_baseline ? kExtstoreHeaderBytes : sizeof(Item));
  if (is_baseline) return PlainFootprint(arena, item);
  const Bytes footprint = Footprint(arena.classes(), item);
  const float saved = item.is_encoded() ? 0 : encodings.SavedShareOf(item.partition());
  return footprint - static_cast<Bytes>(saved * static_cast<float>(footprint));
}

void AccessReporter::Push(SampleFeed feed, AccessSample sample, const Item* item) {
  const Sampling::Thresholds& thresholds = sampling_.by_partition[sample.partition];
  const auto& threshold =
      feed == SampleFeed::kCurves ? thresholds.for_curves : thresholds.for_baseline;
  if (SampleBits(sample.hash) >= threshold.load(std::memory_order_relaxed)) return;
  if (item != nullptr) sample.footprint = static_cast<uint32_t>(FootprintFor(feed, *item));
  sample.tick = context_.clock.now().tick;
  sample.sequence = sampling_.next_sequence.fetch_add(1, std::memory_order_relaxed);
  stats_.samples[static_cast<size_t>(feed)].Push(sample);
}

void AccessReporter::Notify(const AccessSample& sample, const Key& key, size_t value_bytes) const {
  AccessListener* const listener = sampling_.listener.load(std::memory_order_acquire);
  if (listener != nullptr &&
      SampleBits(key.hash) < sampling_.for_listener.load(std::memory_order_relaxed)) {
    listener->OnAccess(sample.kind, key, sample.partition, value_bytes, sample.expiry);
  }
}

}  // namespace sherwood::store
