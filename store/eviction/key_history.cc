#include "store/eviction/key_history.h"

#include <algorithm>

#include "base/key.h"

namespace sherwood::store {
namespace {

constexpr uint32_t kHistoryTimeMask = (1 << 10) - 1;
constexpr uint32_t kTicksPerHistoryUnit = kTicksPerTurnover / 32;
// A store that comes later than this after the miss is a write.
constexpr Seconds kMissLifetime = 60;

uint32_t HistoryFingerprint(uint64_t hash) { return std::max(FingerprintBits(hash) >> 15, 1U); }

}  // namespace

KeyHistory::KeyHistory(Bytes table_bytes)
    : slots_(std::max<size_t>(table_bytes / kCacheLineBytes, 64) * kWays) {
  slots_.mapping().UseHugePagesFrom(kHugePageBytes);
}

KeyHistory::Slot* KeyHistory::LineOf(uint64_t hash) const {
  return &slots_[Scale(static_cast<uint32_t>(hash), slots_.size() / kWays) * kWays];
}

KeyHistory::Slot* KeyHistory::Find(uint64_t hash) const {
  Slot* const line = LineOf(hash);
  const uint32_t fingerprint = HistoryFingerprint(hash);
  for (Slot* slot = line; slot < line + kWays; ++slot) {
    if (slot->load(std::memory_order_relaxed).fingerprint == fingerprint) return slot;
  }
  return nullptr;
}

bool KeyHistory::IsRecentMiss(Packed entry, Moment now) {
  // Another thread may have noted the miss a second after `now` was read.
  return entry.is_miss != 0 && ((now.second + 1 - entry.time) & kHistoryTimeMask) <= kMissLifetime;
}

// The key's own slot, a free one, or the oldest departure. Misses that nobody fills take at most a
// quarter of a line.
KeyHistory::Slot& KeyHistory::SlotToReplace(uint64_t hash, Moment now) const {
  if (Slot* const own = Find(hash)) return *own;
  Slot* const line = LineOf(hash);
  Slot* oldest_departure = line;
  Slot* oldest_miss = line;
  uint32_t departure_age = 0;
  uint32_t miss_age = 0;
  size_t misses = 0;
  // It starts at a slot of the key's own, so that ties do not always fall on the same one.
  for (size_t i = 0; i < kWays; ++i) {
    Slot* const slot = line + (i + (hash >> 40)) % kWays;
    const Packed entry = slot->load(std::memory_order_relaxed);
    const bool is_miss = entry.is_miss != 0;
    if (entry.fingerprint == 0 || (is_miss && !IsRecentMiss(entry, now))) return *slot;
    const uint32_t age =
        ((is_miss ? now.second : now.tick / kTicksPerHistoryUnit) + 1 - entry.time) &
        kHistoryTimeMask;
    misses += is_miss ? 1 : 0;
    uint32_t& max_age = is_miss ? miss_age : departure_age;
    if (age < max_age) continue;
    max_age = age;
    (is_miss ? oldest_miss : oldest_departure) = slot;
  }
  return misses > kWays / 4 ? *oldest_miss : *oldest_departure;
}

void KeyHistory::NoteMiss(uint64_t hash, Moment now) {
  if (misses_until_.load(std::memory_order_relaxed) < now.second + kMissLifetime) {
    misses_until_.store(now.second + kMissLifetime, std::memory_order_relaxed);
  }
  Slot& slot = SlotToReplace(hash, now);
  const Packed old = slot.load(std::memory_order_relaxed);
  const bool is_own = old.fingerprint == HistoryFingerprint(hash);
  const uint32_t time = now.second & kHistoryTimeMask;
  if (is_own && old.is_miss != 0 && old.time == time) return;  // a hot absent key writes nothing
  slot.store({HistoryFingerprint(hash), 1, is_own ? old.uses : 0U, time},
             std::memory_order_relaxed);
}

void KeyHistory::NoteDeparture(uint64_t hash, uint32_t use_count, Tick last_use, Moment now) {
  const auto time = static_cast<uint32_t>(last_use / kTicksPerHistoryUnit) & kHistoryTimeMask;
  SlotToReplace(hash, now).store({HistoryFingerprint(hash), 0, (use_count + 1) & 15, time},
                                 std::memory_order_relaxed);
}

bool KeyHistory::WasMissed(uint64_t hash, Moment now) const {
  const Slot* const slot = HasRecentMisses(now) ? Find(hash) : nullptr;
  return slot != nullptr && IsRecentMiss(slot->load(std::memory_order_relaxed), now);
}

KeyHistory::Entry KeyHistory::Take(uint64_t hash, Moment now) {
  Slot* const slot = HasRecentMisses(now) ? Find(hash) : nullptr;
  if (slot == nullptr) return {};
  const Packed entry = slot->load(std::memory_order_relaxed);
  slot->store({}, std::memory_order_relaxed);
  if (entry.fingerprint != HistoryFingerprint(hash)) return {};
  return {IsRecentMiss(entry, now),
          entry.uses == 0 ? std::nullopt : std::optional<uint32_t>(entry.uses - 1)};
}

}  // namespace sherwood::store
