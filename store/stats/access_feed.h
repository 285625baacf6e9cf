#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "base/key.h"
#include "base/mapping.h"
#include "base/units.h"

namespace sherwood::store {

enum class AccessKind : uint8_t { kHit, kMiss, kInsert, kReplace, kRemove };

// One access to a sampled key. The last two fields are known for hits, inserts and replacements.
struct AccessSample {
  uint32_t key_id;  // its SampleBits
  PartitionId partition;
  AccessKind kind;
  uint32_t footprint;
  Seconds expiry;
};

// Carries samples from one worker to the controller without a lock. When full, it drops them.
class SampleRing {
 public:
  static constexpr size_t kCapacity = 2048;

  void Push(const AccessSample& sample) {
    const size_t end = end_.load(std::memory_order_relaxed);
    if (end - begin_.load(std::memory_order_acquire) == kCapacity) return;
    samples_[end % kCapacity] = sample;
    end_.store(end + 1, std::memory_order_release);
  }

  template <typename Take>
  void Drain(Take take) {
    const size_t end = end_.load(std::memory_order_acquire);
    for (size_t at = begin_.load(std::memory_order_relaxed); at < end; ++at) {
      take(samples_[at % kCapacity]);
    }
    begin_.store(end, std::memory_order_release);
  }

 private:
  std::atomic<size_t> begin_{0};
  alignas(kCacheLineBytes) std::atomic<size_t> end_{0};
  SparseArray<AccessSample> samples_{kCapacity};
};

// Hears every access to a fixed share of the keys, chosen by hash. It is called on the accessing
// threads, perhaps with a lock of the store held, so it must be quick and leave the store alone.
class AccessListener {
 public:
  virtual ~AccessListener() = default;
  // `value_bytes` and `expiry` are known as in AccessSample.
  virtual void OnAccess(AccessKind kind, const Key& key, PartitionId partition, size_t value_bytes,
                        Seconds expiry) = 0;
};

// Which keys are sampled: those whose SampleBits are below a threshold. Thread-safe.
struct Sampling {
  static uint32_t ThresholdFor(double share) {
    return static_cast<uint32_t>(share >= 1 ? 0xffffffff : share * 0x1p32);
  }

  SparseArray<std::atomic<uint32_t>> for_curves{kMaxPartitions};
  std::atomic<uint32_t> for_listener{0};
  std::atomic<AccessListener*> listener{nullptr};
};

}  // namespace sherwood::store
