#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <span>

#include "base/key.h"
#include "base/units.h"

namespace sherwood::protocol {

// Receives a sample of the requests, and the stores that fill their misses. Thread-safe.
class FillListener {
 public:
  // Identifies a sampled request that has missed. 0 is none.
  using Ticket = uint64_t;
  struct Miss {
    uint64_t hash = 0;
    PartitionId partition = kDefaultPartition;
  };
  // One batch of a sampled request.
  struct Reads {
    Ticket ticket = 0;  // as OnReads returned it for the previous batch
    size_t keys = 0;
    std::span<const Miss> misses;
    bool ends = true;
  };

  virtual ~FillListener() = default;

  // Returns the ticket for the request's next batch.
  virtual Ticket OnReads(const Reads& reads) = 0;
  virtual void OnStore(uint64_t hash) = 0;

  // The next three take no lock, and let workers skip OnReads and OnStore for nearly all traffic.
  // The sampling rate is 1 / stride.

  // One request in about this many is wanted.
  uint32_t stride() const { return stride_.load(std::memory_order_relaxed); }
  bool awaits_any() const { return awaited_.load(std::memory_order_relaxed) != 0; }
  // A counting filter: false means that no sampled miss waits for this key, and true may be wrong,
  // for about 1% of the keys when 5,000 are awaited.
  bool MayAwait(uint64_t hash) const {
    const uint32_t sum = filter_[SlotOf(hash)].load(std::memory_order_relaxed);
    return (sum & kCountMask) > 1 || sum == EntryOf(hash);
  }

 protected:
  void set_stride(uint32_t stride) { stride_.store(stride, std::memory_order_relaxed); }
  // At most 65,535 keys may be awaited at once.
  void Await(uint64_t hash) {
    filter_[SlotOf(hash)] += EntryOf(hash);
    ++awaited_;
  }
  void StopAwaiting(uint64_t hash) {
    filter_[SlotOf(hash)] -= EntryOf(hash);
    --awaited_;
  }

 private:
  static constexpr size_t kSlots = 32768;
  static size_t SlotOf(uint64_t hash) { return Scale(FingerprintBits(hash), kSlots); }
  // A slot holds the sum of its keys' entries. The low half counts the keys, and while there is
  // only one, the high half is its tag.
  static constexpr uint32_t kCountMask = 0xffff;
  static uint32_t EntryOf(uint64_t hash) { return FingerprintBits(hash) << 16 | 1; }

  alignas(kCacheLineBytes) std::atomic<uint32_t> stride_ = 1;
  std::atomic<uint32_t> awaited_ = 0;
  alignas(kCacheLineBytes) std::array<std::atomic<uint32_t>, kSlots> filter_{};
};

}  // namespace sherwood::protocol
