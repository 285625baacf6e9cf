#pragma once

#include <atomic>

#include "store/flash/disks.h"
#include "store/flash/room_gate.h"
#include "store/flash/write_budget.h"

namespace sherwood::store {

// The state that the flash writer and all readers share. Thread-safe.
struct FlashContext {
  FlashContext(const FlashOptions& options, StoreContext& store, const LogLine& warn)
      : disks(options, stats, warn),
        gate(store, stats, options.threads),
        budget(options.daily_write_bytes, Instant::clock::now()),
        max_idle_seconds(options.max_idle_seconds) {}

  FlashStats stats;
  Disks disks;
  RoomGate gate;
  WriteBudget budget;
  std::atomic<Seconds> max_idle_seconds;
  // How long an unread value has lately stayed in memory before it went to flash.
  std::atomic<Seconds> resident_seconds{0};
  std::atomic<bool> stops{false};
  // These two do not change once there is traffic.
  uint64_t salt = 0;
  IoQueueFactory make_queue;
};

}  // namespace sherwood::store
