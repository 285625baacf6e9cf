#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <optional>

#include "base/mapping.h"
#include "store/stats/access_feed.h"

namespace sherwood::server {

struct TraceEvent {
  std::chrono::steady_clock::time_point time;
  uint64_t key_hash;
  uint32_t value_bytes;
  Seconds expiry;
  PartitionId partition;
  uint8_t key_bytes;
  store::AccessKind kind;
};

// A bounded, lock-free queue with many producers and one consumer. A push is dropped when the queue
// is full. Its memory is committed only as it is used.
class TraceQueue {
 public:
  static constexpr uint64_t kCapacity = uint64_t{1} << 17;

  void Push(const TraceEvent& event) {
    uint64_t ticket = end_.load(std::memory_order_relaxed);
    do {
      if (ticket >= begin_.load(std::memory_order_acquire) + kCapacity) {
        dropped_.fetch_add(1, std::memory_order_relaxed);
        return;
      }
    } while (!end_.compare_exchange_weak(ticket, ticket + 1, std::memory_order_relaxed));
    Slot& slot = slots_[ticket % kCapacity];
    slot.event = event;
    slot.filled_until.store(ticket + 1, std::memory_order_release);
  }

  std::optional<TraceEvent> Pop() {
    const uint64_t ticket = begin_.load(std::memory_order_relaxed);
    const Slot& slot = slots_[ticket % kCapacity];
    if (slot.filled_until.load(std::memory_order_acquire) != ticket + 1) return std::nullopt;
    const TraceEvent event = slot.event;
    begin_.store(ticket + 1, std::memory_order_release);
    return event;
  }

  // The pushes that were dropped since the last call.
  uint64_t TakeDropped() { return dropped_.exchange(0, std::memory_order_relaxed); }

 private:
  struct Slot {
    std::atomic<uint64_t> filled_until;
    TraceEvent event;
  };

  SparseArray<Slot> slots_{kCapacity};
  alignas(kCacheLineBytes) std::atomic<uint64_t> begin_{0};
  alignas(kCacheLineBytes) std::atomic<uint64_t> end_{0};
  std::atomic<uint64_t> dropped_{0};
};

}  // namespace sherwood::server
