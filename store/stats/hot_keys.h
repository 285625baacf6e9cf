#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string>
#include <vector>

#include "base/key.h"
#include "base/mapping.h"
#include "base/mutex.h"
#include "base/units.h"

namespace sherwood::store {

// How often a key was asked for over the last few seconds.
struct KeyRate {
  std::string key;
  float reads_per_second = 0;
  float writes_per_second = 0;
  // How many recent samples stand behind the two.
  float samples = 0;
};

struct HotKeysOptions {
  size_t keys = 1024;
  uint32_t samples_per_second = 4096;
};

// Finds the hottest keys in a sample of the commands, in fixed memory. Thread-safe.
//
// It is Space-Saving (Metwally et al., ICDT 2005) in sets of eight: a new key takes the place and
// the count of the coldest in its set. Only what a key earned itself is reported.
class HotKeys {
 public:
  explicit HotKeys(const HotKeysOptions& options);

  // One command in about this many is wanted.
  uint32_t stride() const { return stride_.load(std::memory_order_relaxed); }
  // Counts a sample that stands for `weight` commands. It is dropped rather than wait for a lock.
  void Add(const Key& key, bool is_write, uint32_t weight, Seconds now);
  // Hottest first. `now` is the store's time, with its fraction.
  std::vector<KeyRate> Top(size_t most, double now);

 private:
  static constexpr size_t kWays = 8;
  struct Tally {
    uint64_t hash;
    float inherited;
    float reads;
    float writes;
    float samples;

    float count() const { return inherited + reads + writes; }
  };
  struct Name {
    uint8_t bytes;
    std::array<char, kMaxKeyBytes> text;
  };

  void AgeTo(Seconds now) REQUIRES(mutex_);

  const size_t sets_;
  const uint32_t samples_per_second_;
  std::atomic<uint32_t> stride_ = 1;

  alignas(kCacheLineBytes) Mutex mutex_;
  std::vector<Tally> tallies_ GUARDED_BY(mutex_);
  const SparseArray<Name> names_;
  Seconds second_ GUARDED_BY(mutex_) = 0;
  uint64_t commands_this_second_ GUARDED_BY(mutex_) = 0;
};

}  // namespace sherwood::store
