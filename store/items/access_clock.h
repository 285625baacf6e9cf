#pragma once

#include <array>
#include <atomic>

#include "base/mutex.h"
#include "base/units.h"

namespace sherwood::store {

// Time counted in bytes stored. A turnover is the time in which the whole of -m is stored.
using Tick = uint64_t;
inline constexpr Tick kTicksPerTurnover = 512;

// A reading of the AccessClock.
struct alignas(uint64_t) Moment {
  Seconds second = 0;
  uint32_t tick = 0;  // the low half

  uint32_t epoch() const { return second + tick; }
  bool operator==(const Moment&) const = default;
};

// The store's two clocks: seconds, for expiry and for what clients see, and ticks, for eviction.
//
// An item has room for one time of last use, so it is stamped with the epoch, which is the sum of
// the two. The clock remembers the epoch at which each tick began, and so splits a stamp's age back
// into ticks and seconds. That is exact for 16 turnovers and interpolated beyond. Stamps wrap after
// 2^24 epochs: 194 days, less a second for each tick.
//
// Thread-safe. Reading takes no lock.
class AccessClock {
 public:
  AccessClock(Seconds start, Bytes memory_bytes);

  Moment now() const { return now_.load(std::memory_order_acquire); }
  Tick tick() const { return ticks_.load(std::memory_order_acquire); }
  Bytes tick_bytes() const { return tick_bytes_.load(std::memory_order_relaxed); }

  void SetMemory(Bytes memory_bytes);
  // An earlier time is ignored.
  void AdvanceTo(Seconds second);
  void AddStoredBytes(Bytes bytes);

  static uint32_t EpochsSince(uint32_t stamp, Moment now) {
    // Another thread may have stamped an item after `now` was read.
    constexpr uint32_t kMaxAhead = 1 << 16;
    const uint32_t epochs = (now.epoch() + kMaxAhead - stamp) & kStampMask;
    return epochs < kMaxAhead ? 0 : epochs - kMaxAhead;
  }
  uint32_t TicksSince(uint32_t stamp, Moment now) const;
  Seconds SecondsSince(uint32_t stamp, Moment now) const;
  // The tick in which the stamp was made, or a later one.
  Tick TickOf(uint32_t stamp) const;
  // Whether the stamp is older than the current run of `ticks` ticks, which is a power of two.
  bool IsFromEarlierPeriod(uint32_t stamp, Moment now, uint32_t ticks) const {
    return EpochsSince(stamp, now) > now.epoch() - EpochAt(now.tick & ~(ticks - 1));
  }

 private:
  static constexpr uint32_t kStampMask = (1 << 24) - 1;
  static constexpr uint32_t kRecentTicks = 16 * kTicksPerTurnover;
  static constexpr uint32_t kStride = 4096;

  uint32_t EpochAt(uint32_t tick) const {
    return recent_[tick % kRecentTicks].load(std::memory_order_relaxed);
  }
  uint32_t InterpolateTicks(uint32_t epochs, Moment now) const;

  std::atomic<Moment> now_;
  std::atomic<Tick> ticks_{0};
  std::atomic<Bytes> tick_bytes_{1};

  alignas(kCacheLineBytes) Mutex mutex_;  // nothing is locked under it
  Bytes bytes_in_tick_ GUARDED_BY(mutex_) = 0;
  // The epoch at which each recent tick began, and likewise for every kStride-th tick.
  alignas(kCacheLineBytes) std::array<std::atomic<uint32_t>, kRecentTicks> recent_{};
  std::array<std::atomic<uint32_t>, (kStampMask + 1) / kStride> strided_{};
};

}  // namespace sherwood::store
