#include "store/flash/room_gate.h"

#include <algorithm>
#include <utility>

namespace sherwood::store {

RoomGate::RoomGate(const Arenas& arenas, const Encodings& encodings, FlashStats& stats, int threads)
    : arenas_(arenas),
      encodings_(encodings),
      stats_(stats),
      concurrent_stores_(std::min(threads, 4)) {}

Bytes RoomGate::batch_bytes() const { return std::clamp(limit_bytes() / 128, 64 * kKiB, kMiB); }

// Other workers may pass the gate at the same time, and the writer needs pages for stubs.
Bytes RoomGate::NeededFor(size_t value_bytes) const {
  return std::min(batch_bytes() + concurrent_stores_ * (value_bytes + 4 * kPageBytes),
                  std::max(limit_bytes() / 4, value_bytes + 8 * kPageBytes));
}

Bytes RoomGate::headroom_bytes() const {
  const Bytes largest = largest_value_bytes_.load(std::memory_order_relaxed);
  return NeededFor(largest) + std::clamp(limit_bytes() / 32, 2 * batch_bytes(), 256 * kMiB);
}

bool RoomGate::CanMakeRoom() const {
  return encodings_.flash_is_writable.load(std::memory_order_relaxed) &&
         encodings_.spill_bytes.load(std::memory_order_relaxed) > limit_bytes() / 16;
}

Bytes RoomGate::Shortfall() const {
  const Bytes wanted = headroom_bytes();
  return CanMakeRoom() ? wanted - std::min(wanted, free_bytes()) : 0;
}

double RoomGate::Pressure() const {
  return std::max(0.0,
                  1 - static_cast<double>(free_bytes()) / static_cast<double>(headroom_bytes()));
}

bool RoomGate::MustWait(size_t value_bytes) {
  if (value_bytes > largest_value_bytes_.load(std::memory_order_relaxed))
    largest_value_bytes_.store(value_bytes, std::memory_order_relaxed);
  if (Shortfall() < batch_bytes()) return false;
  if (is_asleep_.load(std::memory_order_relaxed)) Wake();
  return free_bytes() < NeededFor(value_bytes) && stats_.is_behind == 0;
}

void RoomGate::Await(std::function<void()> wake) {
  ++stats_.store_waits;
  const std::scoped_lock lock(mutex_);
  waiters_.push_back(std::move(wake));
  has_wakeup_ = true;
  woken_.notify_one();
}

bool RoomGate::HasSpareRoom(size_t value_bytes) {
  return !MustWait(value_bytes) && free_bytes() >= NeededFor(value_bytes);
}

void RoomGate::Review(Bytes freed_bytes) {
  constexpr Duration kMeasuredTime{1};
  const Instant now = Instant::clock::now();
  const bool is_short = Shortfall() >= batch_bytes();
  measured_bytes_ += freed_bytes;
  const Duration time = now - measured_since_;
  if (!is_short || measured_since_ == Instant() || time >= kMeasuredTime) {
    stats_.is_behind = is_short && measured_since_ != Instant() &&
                       static_cast<double>(measured_bytes_) < kMinBytesPerSecond * time.count();
    measured_since_ = is_short ? now : Instant();
    measured_bytes_ = 0;
  }
  if (is_short && freed_bytes == 0 && stats_.is_behind == 0) return;
  std::unique_lock lock(mutex_);
  const std::vector<std::function<void()>> waiters = std::exchange(waiters_, {});
  lock.unlock();
  for (const auto& wake : waiters) wake();
}

void RoomGate::Sleep(Duration time) {
  std::unique_lock lock(mutex_);
  is_asleep_ = true;
  woken_.wait_for(lock, time, [this] { return has_wakeup_; });
  is_asleep_ = false;
  has_wakeup_ = false;
}

void RoomGate::Wake() {
  const std::scoped_lock lock(mutex_);
  is_asleep_ = false;
  has_wakeup_ = true;
  woken_.notify_one();
}

}  // namespace sherwood::store
