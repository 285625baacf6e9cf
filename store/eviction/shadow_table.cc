#include "store/eviction/shadow_table.h"

#include <algorithm>
#include <bit>

#include "base/key.h"

namespace sherwood::store {
namespace {

constexpr uint64_t kStampMask = (1 << 24) - 1;
constexpr uint32_t kFingerprintMask = (1 << 20) - 1;

uint32_t Fingerprint(uint64_t hash) {
  return std::max(FingerprintBits(hash) & kFingerprintMask, 1U);
}

}  // namespace

ShadowTable::ShadowTable(LruOrder& lru, PartitionShards& partitions, Bytes table_bytes,
                         Bytes reach_bytes)
    : lru_(lru),
      partitions_(partitions),
      entries_(std::max<size_t>(table_bytes / sizeof(Slot) / kWays, 1) * kWays),
      // A stamp then wraps only after a queue has evicted the cache several hundred times over.
      unit_bits_(static_cast<int>(std::bit_width(reach_bytes >> 16))),
      reach_bytes_(reach_bytes) {}

bool ShadowTable::IsSampled(uint64_t hash) const {
  return SampleBits(hash) <= ~uint32_t{0} >> sample_bits_.load(std::memory_order_relaxed);
}

ShadowTable::Slot* ShadowTable::SetOf(uint64_t hash) const {
  return &entries_[Scale(static_cast<uint32_t>(hash), entries_.size() / kWays) * kWays];
}

void ShadowTable::Prefetch(uint64_t hash) const {
  if (IsSampled(hash)) __builtin_prefetch(SetOf(hash));
}

ShadowTable::Slot* ShadowTable::Find(uint64_t hash) const {
  if (!IsSampled(hash)) return nullptr;
  Slot* const set = SetOf(hash);
  for (Slot* slot = set; slot < set + kWays; ++slot) {
    if (slot->load(std::memory_order_relaxed).fingerprint == Fingerprint(hash)) return slot;
  }
  return nullptr;
}

Bytes ShadowTable::Depth(Entry entry) const {
  if (entry.fingerprint == 0) return kUnlimited;
  const Bytes now = lru_.QueueOf(entry.partition, entry.queue).evicted_bytes >> unit_bits_;
  return ((now - entry.stamp) & kStampMask) << unit_bits_;
}

void ShadowTable::CountEviction(uint64_t hash, PartitionId partition, QueueId queue_id,
                                Bytes footprint) {
  const Bytes evicted_bytes = lru_.QueueOf(partition, queue_id).evicted_bytes += footprint;
  if (!IsSampled(hash)) return;
  Slot* deepest = Find(hash);
  Bytes max_depth = deepest == nullptr ? 0 : kUnlimited;
  Slot* const set = SetOf(hash);
  for (Slot* slot = set; slot < set + kWays && max_depth <= reach_bytes_; ++slot) {
    const Bytes depth = Depth(slot->load(std::memory_order_relaxed));
    if (depth < max_depth) continue;
    max_depth = depth;
    deepest = slot;
  }
  const Entry entry{.fingerprint = Fingerprint(hash),
                    .partition = partition,
                    .queue = queue_id,
                    .stamp = (evicted_bytes >> unit_bits_) & kStampMask};
  deepest->store(entry, std::memory_order_relaxed);
  AdaptSampling(max_depth <= reach_bytes_);
}

void ShadowTable::CountMiss(uint64_t hash) {
  Slot* const slot = Find(hash);
  if (slot == nullptr) return;
  const Entry entry = slot->exchange({}, std::memory_order_relaxed);
  const Bytes depth = Depth(entry);
  if (depth >= reach_bytes_) return;
  const uint32_t weight = 1U << sample_bits_.load(std::memory_order_relaxed);
  const size_t bin = std::bit_width((depth << (kDepthBins - 1)) / reach_bytes_);
  lru_.QueueOf(entry.partition, entry.queue).shadow_hits[bin] += weight;
  partitions_[entry.partition].shadow_hits.Add(weight);
}

// Samples less when keys are pushed out of the table while still within reach, and more when
// hardly any are.
void ShadowTable::AdaptSampling(bool lost_one) {
  constexpr int kMaxSampleBits = 12;
  lost_ += lost_one ? 1 : 0;
  const bool crowded = lost_ > entries_.size() / 2;
  if (!crowded && ++remembered_ < 2 * entries_.size()) return;
  int bits = sample_bits_.load(std::memory_order_relaxed);
  if (crowded) ++bits;
  if (lost_ < entries_.size() / 512) --bits;
  sample_bits_.store(std::clamp(bits, 0, kMaxSampleBits), std::memory_order_relaxed);
  remembered_ = lost_ = 0;
}

}  // namespace sherwood::store
