#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <thread>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "base/mutex.h"
#include "store/memory/arena.h"

namespace sherwood::store {

// One cache line of the index: twelve items, a byte of each one's hash, and a spin lock. With the
// lock in the line that a reader fetches anyway, readers of different keys share nothing.
class alignas(kCacheLineBytes) Bucket {
 public:
  static constexpr int kEntries = 12;
  static constexpr uint8_t kFree = 0;

  static uint8_t Tag(uint64_t hash) {
    const auto tag = static_cast<uint8_t>(hash >> 56);
    return tag == kFree ? 1 : tag;
  }

  // A bit for each entry with this tag.
  unsigned Match(uint8_t tag) const {
#ifdef __SSE2__
    int64_t low = 0;
    uint32_t high = 0;
    std::memcpy(&low, tags_.data(), sizeof low);
    std::memcpy(&high, tags_.data() + sizeof low, sizeof high);
    const __m128i wanted = _mm_set1_epi8(static_cast<char>(tag));
    return _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_set_epi64x(high, low), wanted)) & kAllEntries;
#else
    unsigned matches = 0;
    for (int i = 0; i < kEntries; ++i) matches |= (tags_[i] == tag ? 1U : 0U) << i;
    return matches;
#endif
  }
  unsigned Used() const { return ~Match(kFree) & kAllEntries; }

  Ref ref(int entry) const { return refs_[entry]; }
  uint8_t tag(int entry) const { return tags_[entry]; }
  void Set(int entry, uint8_t tag, Ref ref) {
    tags_[entry] = tag;
    refs_[entry] = ref;
  }
  void Clear() { tags_.fill(kFree); }

  // The number of the overflow bucket that continues this one, or 0.
  uint32_t overflow() const { return control_.load(std::memory_order_relaxed) >> 1; }
  void set_overflow(uint32_t number) {
    const uint32_t lock = control_.load(std::memory_order_relaxed) & kLocked;
    control_.store(number << 1 | lock, std::memory_order_relaxed);
  }

  // A line fetched only to be read would cost a second trip to the core that locked it last.
  void PrefetchToLock() const {
#ifdef __x86_64__
    // The builtin gives this only with -mprfchw. A processor that lacks it does nothing.
    asm("prefetchw %0" : : "m"(*this));
#else
    __builtin_prefetch(this, 1);
#endif
  }

  // The first bucket's lock covers its overflow buckets.
  void Lock() {
    while ((control_.fetch_or(kLocked, std::memory_order_acquire) & kLocked) != 0) WaitForUnlock();
  }
  void Unlock() {
    control_.store(control_.load(std::memory_order_relaxed) & ~kLocked, std::memory_order_release);
  }

 private:
  static constexpr unsigned kAllEntries = (1U << kEntries) - 1;
  static constexpr uint32_t kLocked = 1;

  // Under a CPU quota, a yield still uses up the time that the holder needs. So a long wait sleeps.
  // A futex would make every unlock an atomic exchange.
  [[gnu::noinline]] void WaitForUnlock() const {
    constexpr int kSpins = 64;  // any longer, and the holder has probably lost its core
    constexpr int kYields = 4;
    auto pause = std::chrono::microseconds(20);
    for (int i = 0; (control_.load(std::memory_order_relaxed) & kLocked) != 0; ++i) {
      if (i < kSpins) {
        SpinPause();
      } else if (i < kSpins + kYields) {
        std::this_thread::yield();
      } else {
        std::this_thread::sleep_for(pause);
        pause = std::min(2 * pause, std::chrono::microseconds(500));
      }
    }
  }

  std::array<uint8_t, kEntries> tags_;
  std::atomic<uint32_t> control_;
  std::array<Ref, kEntries> refs_;
};

static_assert(sizeof(Bucket) == kCacheLineBytes);

// Unlocks a bucket that is already locked.
class BucketGuard {
 public:
  explicit BucketGuard(Bucket& locked) : bucket_(locked) {}
  BucketGuard(const BucketGuard&) = delete;
  BucketGuard& operator=(const BucketGuard&) = delete;
  ~BucketGuard() { bucket_.Unlock(); }

  Bucket& bucket() const { return bucket_; }

 private:
  Bucket& bucket_;
};

}  // namespace sherwood::store
