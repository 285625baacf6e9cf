#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <set>
#include <vector>

#include "base/instant.h"
#include "store/flash/flash_stats.h"
#include "store/items/store_context.h"

namespace sherwood::store {

// Memory that can run short: all of the cache's if unset, or what a partition's maximum allows it.
using RoomId = std::optional<PartitionId>;

// Lets the flash writer keep some memory free, so that stores need not evict. When a burst uses
// that up, their connections wait for the writer. If the disk is then slower than
// kMinBytesPerSecond, it is behind: stores evict and do not wait, until it has caught up.
// Thread-safe.
class RoomGate {
 public:
  static constexpr double kMinBytesPerSecond = 8 * kMiB;

  RoomGate(StoreContext& store, FlashStats& stats, int threads);

  // For workers, before each store. It wakes the writer when memory runs short.
  bool MustWait(PartitionId partition, size_t value_bytes);
  // While this is false, any partition will do for MustWait.
  bool needs_partition() const { return encodings_.had_maximum.load(std::memory_order_relaxed); }
  // Calls `wake`, on any thread, when the store should ask again.
  void Await(std::function<void()> wake);
  // Whether a value can come back from flash without holding up a store.
  bool HasSpareRoom(PartitionId partition, size_t value_bytes);
  // From 0 while the memory that should be free is, to 1 when none is.
  double Pressure() const;

  // The rest is for the writer.

  Bytes batch_bytes() const { return RoomOf({}).batch_bytes(); }
  // How much more memory should be free. It is 0 once few values are left that could go: the
  // hottest keep 1/16 of the memory against values that cannot go to flash.
  Bytes Shortfall(RoomId id) const { return Shortfall(RoomOf(id)); }
  // Those with a shortfall that is worth a write.
  std::vector<RoomId> ShortRooms();
  // Call often, and whenever values have left memory. It wakes the stores that can go on.
  void Review(Bytes freed_bytes);
  void CountDiskWait(Duration time) { measured_disk_wait_ += time; }
  // Returns early when memory runs short, or on Wake.
  void Sleep(Duration time);
  void Wake();

 private:
  struct Room {
    Bytes batch_bytes() const { return std::clamp(limit_bytes / 128, 64 * kKiB, kMiB); }

    Bytes limit_bytes = 0;
    Bytes free_bytes = 0;
    Bytes spill_bytes = 0;
  };

  Room RoomOf(RoomId id) const;
  bool MustWaitFor(RoomId id, size_t value_bytes);
  // A store waits unless this much is free.
  Bytes NeededFor(const Room& room, size_t value_bytes) const;
  Bytes HeadroomBytes(const Room& room) const;
  bool CanMakeRoom(const Room& room) const;
  Bytes Shortfall(const Room& room) const;

  const StoreContext& store_;
  Encodings& encodings_;
  FlashStats& stats_;
  const Bytes concurrent_stores_;
  std::atomic<Bytes> largest_value_bytes_{0};
  std::atomic<bool> is_asleep_{false};

  std::mutex mutex_;
  std::condition_variable woken_;
  bool has_wakeup_ = false;
  std::vector<std::function<void()>> waiters_;
  std::set<PartitionId> short_partitions_;
  // The writer's. They cover the time for which memory has been short.
  Instant measured_since_{};
  Bytes measured_bytes_ = 0;
  Duration measured_disk_wait_{};
};

}  // namespace sherwood::store
