#include "store/flash/room_gate.h"

#include <algorithm>
#include <utility>

namespace sherwood::store {

RoomGate::RoomGate(StoreContext& store, FlashStats& stats, int threads)
    : store_(store),
      encodings_(store.encodings),
      stats_(stats),
      concurrent_stores_(std::min(threads, 4)) {}

RoomGate::Room RoomGate::RoomOf(RoomId id) const {
  if (!id) {
    return {store_.arenas.limit_pages() * kPageBytes,
            store_.arenas.usable_free_pages() * kPageBytes,
            encodings_.spill_bytes.load(std::memory_order_relaxed)};
  }
  const Bytes max_bytes = encodings_.MaxBytesOf(*id);
  // The published sum can lag by 1/256 of the maximum, and eviction begins as much before it.
  const Bytes used = store_.published_bytes[*id].load(std::memory_order_relaxed) + max_bytes / 128;
  return {max_bytes, max_bytes - std::min(max_bytes, used),
          encodings_.SpillBytesOf(*id).load(std::memory_order_relaxed)};
}

// Other workers may pass the gate at the same time, and the writer needs pages for stubs.
Bytes RoomGate::NeededFor(const Room& room, size_t value_bytes) const {
  return std::min(room.batch_bytes() + concurrent_stores_ * (value_bytes + 4 * kPageBytes),
                  std::max(room.limit_bytes / 4, value_bytes + 8 * kPageBytes));
}

Bytes RoomGate::HeadroomBytes(const Room& room) const {
  return NeededFor(room, largest_value_bytes_.load(std::memory_order_relaxed)) +
         std::clamp(room.limit_bytes / 32, 2 * room.batch_bytes(), 256 * kMiB);
}

bool RoomGate::CanMakeRoom(const Room& room) const {
  return encodings_.flash_is_writable.load(std::memory_order_relaxed) &&
         room.spill_bytes > room.limit_bytes / 16;
}

Bytes RoomGate::Shortfall(const Room& room) const {
  const Bytes wanted = HeadroomBytes(room);
  return CanMakeRoom(room) ? wanted - std::min(wanted, room.free_bytes) : 0;
}

std::vector<RoomId> RoomGate::ShortRooms() {
  const auto is_short = [this](const Room& room) {
    return Shortfall(room) >= room.batch_bytes() / 2;
  };
  const std::scoped_lock lock(mutex_);
  std::erase_if(short_partitions_, [&](PartitionId id) { return !is_short(RoomOf(id)); });
  std::vector<RoomId> rooms(short_partitions_.begin(), short_partitions_.end());
  if (is_short(RoomOf({}))) rooms.emplace_back();
  return rooms;
}

double RoomGate::Pressure() const {
  const Room room = RoomOf({});
  return std::max(
      0.0, 1 - static_cast<double>(room.free_bytes) / static_cast<double>(HeadroomBytes(room)));
}

bool RoomGate::MustWait(PartitionId partition, size_t value_bytes) {
  if (value_bytes > largest_value_bytes_.load(std::memory_order_relaxed))
    largest_value_bytes_.store(value_bytes, std::memory_order_relaxed);
  return MustWaitFor({}, value_bytes) ||
         (encodings_.MaxBytesOf(partition) != kUnlimited && MustWaitFor(partition, value_bytes));
}

bool RoomGate::MustWaitFor(RoomId id, size_t value_bytes) {
  const Room room = RoomOf(id);
  if (Shortfall(room) < room.batch_bytes()) return false;
  if (id) {
    const std::scoped_lock lock(mutex_);
    short_partitions_.insert(*id);
  }
  if (is_asleep_.load(std::memory_order_relaxed)) Wake();
  return room.free_bytes < NeededFor(room, value_bytes) && stats_.is_behind == 0;
}

void RoomGate::Await(std::function<void()> wake) {
  ++stats_.store_waits;
  const std::scoped_lock lock(mutex_);
  waiters_.push_back(std::move(wake));
  has_wakeup_ = true;
  woken_.notify_one();
}

bool RoomGate::HasSpareRoom(PartitionId partition, size_t value_bytes) {
  const auto fits = [&](const Room& room) {
    return room.free_bytes >= NeededFor(room, value_bytes);
  };
  return !MustWait(partition, value_bytes) && fits(RoomOf({})) && fits(RoomOf(partition));
}

void RoomGate::Review(Bytes freed_bytes) {
  constexpr Duration kMeasuredTime{1};
  const Instant now = Instant::clock::now();
  const bool is_short = std::ranges::any_of(
      ShortRooms(), [this](RoomId id) { return Shortfall(id) >= RoomOf(id).batch_bytes(); });
  measured_bytes_ += freed_bytes;
  const Duration time = now - measured_since_;
  if (!is_short || measured_since_ == Instant() || time >= kMeasuredTime) {
    // A writer that is short of CPU is no slow disk, unless it makes almost no progress.
    const Duration disk_time = std::max(measured_disk_wait_, time / 16);
    stats_.is_behind =
        is_short && measured_since_ != Instant() &&
        static_cast<double>(measured_bytes_) < kMinBytesPerSecond * disk_time.count();
    measured_since_ = is_short ? now : Instant();
    measured_bytes_ = 0;
    measured_disk_wait_ = {};
  }
  encodings_.flash_makes_room = CanMakeRoom(RoomOf({})) && stats_.is_behind == 0;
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
