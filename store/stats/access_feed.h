#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "base/key.h"
#include "base/mapping.h"
#include "base/units.h"

namespace sherwood::store {

enum class AccessKind : uint8_t { kHit, kMiss, kInsert, kReplace, kRemove };

// One access to a sampled key.
struct AccessSample {
  uint64_t hash = 0;  // the whole of it, so that a billion keys do not collide
  PartitionId partition = kDefaultPartition;
  AccessKind kind = AccessKind::kHit;
  // These three are known for hits, inserts and replacements.
  uint32_t footprint = 0;
  Seconds expiry = kNeverExpires;
  uint8_t reuse_class = 0;
  // A lookup that counts as a get, unlike that of `incr` or `add`.
  bool is_get = true;
  // For a hit, the ticks since the item's use before. It saturates.
  uint16_t idle_ticks = 0;
  uint32_t tick = 0;  // the low half
  // Rises over all threads, so that a fill is not seen before its miss.
  uint32_t sequence = 0;
};

// The consumers of samples. Each has its own keys and its own rings.
enum class SampleFeed : uint8_t { kCurves, kBaseline };
inline constexpr size_t kSampleFeeds = 2;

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

// Is told of every access to a fixed share of the keys, chosen by hash. It is called on the
// accessing threads, perhaps with a lock of the store held, so it must be quick and leave the store
// alone.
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

  struct Thresholds {
    std::atomic<uint32_t> for_curves;
    std::atomic<uint32_t> for_baseline;
  };

  SparseArray<Thresholds> by_partition{kMaxPartitions};
  std::atomic<uint32_t> for_listener{0};
  std::atomic<AccessListener*> listener{nullptr};
  alignas(kCacheLineBytes) std::atomic<uint32_t> next_sequence{0};
};

}  // namespace sherwood::store
