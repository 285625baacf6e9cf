#include "store/items/access_clock.h"

#include <algorithm>

namespace sherwood::store {

AccessClock::AccessClock(Seconds start, Bytes memory_bytes) : now_(Moment{start, 0}) {
  recent_[0] = strided_[0] = start;
  SetMemory(memory_bytes);
}

void AccessClock::SetMemory(Bytes memory_bytes) {
  tick_bytes_.store(std::max<Bytes>(memory_bytes / kTicksPerTurnover, 1),
                    std::memory_order_relaxed);
}

void AccessClock::AdvanceTo(Seconds second) {
  const MutexLock lock(mutex_);
  const Moment before = now();
  now_.store({std::max(second, before.second), before.tick}, std::memory_order_release);
}

void AccessClock::AddStoredBytes(Bytes bytes) {
  const MutexLock lock(mutex_);
  const Bytes per_tick = tick_bytes();
  for (bytes_in_tick_ += bytes; bytes_in_tick_ >= per_tick; bytes_in_tick_ -= per_tick) {
    Moment next = now();
    ++next.tick;
    recent_[next.tick % kRecentTicks].store(next.epoch(), std::memory_order_relaxed);
    if (next.tick % kStride == 0) {
      strided_[next.tick / kStride % strided_.size()].store(next.epoch(),
                                                            std::memory_order_relaxed);
    }
    // First, so that tick() is never behind a Moment that was read before it.
    ticks_.fetch_add(1, std::memory_order_release);
    now_.store(next, std::memory_order_release);
  }
}

// The answer is the least k for which tick (now - k) began at least `epochs` ago. Each step back
// adds at least one epoch, which narrows the search to the number of seconds in between.
uint32_t AccessClock::TicksSince(uint32_t stamp, Moment now) const {
  const uint32_t epochs = EpochsSince(stamp, now);
  const auto began = [&](uint32_t k) { return now.epoch() - EpochAt(now.tick - k); };
  constexpr uint32_t kMaxSteps = kRecentTicks - kTicksPerTurnover;  // the writer may be ahead
  auto high = static_cast<uint32_t>(std::min<Tick>(std::min(epochs, kMaxSteps), tick()));
  if (began(high) < epochs) return high == kMaxSteps ? InterpolateTicks(epochs, now) : high;
  for (uint32_t low = high - std::min(high, began(high) - epochs); low < high;) {
    const uint32_t middle = low + (high - low) / 2;
    if (began(middle) >= epochs) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return high;
}

[[gnu::noinline]] uint32_t AccessClock::InterpolateTicks(uint32_t epochs, Moment now) const {
  const auto began = [&](uint32_t strides) {
    return now.epoch() - strided_[(now.tick / kStride - strides) % strided_.size()].load(
                             std::memory_order_relaxed);
  };
  uint32_t low = 0;
  auto high = static_cast<uint32_t>(std::min<Tick>(tick() / kStride, strided_.size() - 1));
  if (began(high) <= epochs) return now.tick % kStride + high * kStride;
  while (high - low > 1) {
    const uint32_t middle = low + (high - low) / 2;
    (began(middle) > epochs ? high : low) = middle;
  }
  const uint64_t within = uint64_t{epochs - std::min(epochs, began(low))} * kStride /
                          std::max(began(high) - began(low), 1U);
  return now.tick % kStride + low * kStride + static_cast<uint32_t>(within);
}

Seconds AccessClock::SecondsSince(uint32_t stamp, Moment now) const {
  const uint32_t epochs = EpochsSince(stamp, now);
  return epochs == 0 ? 0 : epochs - std::min(epochs, TicksSince(stamp, now));
}

Tick AccessClock::TickOf(uint32_t stamp) const {
  const uint32_t age = TicksSince(stamp, now());
  const Tick current = tick();
  return current - std::min<Tick>(current, age);
}

}  // namespace sherwood::store
