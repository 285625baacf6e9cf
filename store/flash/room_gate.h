#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <vector>

#include "base/instant.h"
#include "store/encoding/encodings.h"
#include "store/flash/flash_stats.h"
#include "store/memory/arenas.h"

namespace sherwood::store {

// Lets the flash writer keep some memory free, so that stores need not evict. When a burst uses
// that up, their connections wait for the writer. If the disk is then slower than
// kMinBytesPerSecond, it is behind: stores evict and do not wait, until it has caught up.
// Thread-safe.
class RoomGate {
 public:
  static constexpr double kMinBytesPerSecond = 8 * kMiB;

  RoomGate(const Arenas& arenas, const Encodings& encodings, FlashStats& stats, int threads);

  // For workers, before each store. It wakes the writer when memory runs short.
  bool MustWait(size_t value_bytes);
  // Calls `wake`, on any thread, when the store should ask again.
  void Await(std::function<void()> wake);
  // Whether a value can come back from flash without holding up a store.
  bool HasSpareRoom(size_t value_bytes);
  // From 0 while the memory that should be free is, to 1 when none is.
  double Pressure() const;

  // The rest is for the writer.

  Bytes batch_bytes() const;
  // How much more memory should be free. It is 0 once few values are left that could go: the
  // hottest keep 1/16 of the memory against values that cannot go to flash.
  Bytes Shortfall() const;
  // Call often, and whenever values have left memory. It wakes the stores that can go on.
  void Review(Bytes freed_bytes);
  // Returns early when memory runs short, or on Wake.
  void Sleep(Duration time);
  void Wake();

 private:
  Bytes free_bytes() const { return arenas_.usable_free_pages() * kPageBytes; }
  Bytes limit_bytes() const { return arenas_.limit_pages() * kPageBytes; }
  // A store waits unless this much is free.
  Bytes NeededFor(size_t value_bytes) const;
  Bytes headroom_bytes() const;
  bool CanMakeRoom() const;

  const Arenas& arenas_;
  const Encodings& encodings_;
  FlashStats& stats_;
  const Bytes concurrent_stores_;
  std::atomic<Bytes> largest_value_bytes_{0};
  std::atomic<bool> is_asleep_{false};

  std::mutex mutex_;
  std::condition_variable woken_;
  bool has_wakeup_ = false;
  std::vector<std::function<void()>> waiters_;
  // The writer's. They cover the time for which memory has been short.
  Instant measured_since_{};
  Bytes measured_bytes_ = 0;
};

}  // namespace sherwood::store
