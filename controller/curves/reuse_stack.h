#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/units.h"

namespace sherwood::controller {

// An LRU stack of sampled keys that tells how many bytes lie above a key, in logarithmic time.
// Not thread-safe.
class ReuseStack {
 public:
  // What it takes for a key, with the slack between compactions.
  static constexpr size_t kBytesPerKey = 34;

  struct Entry {
    uint64_t hash = 0;
    uint32_t footprint = 0;  // 0 once it has been taken
    Seconds expiry = kNeverExpires;
  };
  struct Taken {
    Entry entry;
    Bytes depth_bytes;  // itself, and all above it
  };
  // What a compaction drops.
  struct Limits {
    uint32_t sample_bits_from = ~uint32_t{0};
    Bytes deeper_than_bytes = kUnlimited;
    Seconds expired_by = 0;
  };

  // Removes the key, if it is there.
  std::optional<Taken> Take(uint64_t hash);
  // The key must not be there, and a full stack must be compacted first.
  void Push(const Entry& entry);
  bool is_full() const { return log_.size() == log_.capacity(); }
  void Compact(const Limits& limits);
  // Calls visit(entry, depth_bytes), from the top down.
  template <typename Visit>
  void ForEach(Visit visit) const {
    Bytes depth_bytes = 0;
    for (auto entry = log_.rbegin(); entry != log_.rend(); ++entry) {
      if (entry->footprint != 0) visit(*entry, depth_bytes += entry->footprint);
    }
  }

  size_t keys() const { return keys_; }
  Bytes MemoryBytes() const;

 private:
  static constexpr size_t kBlock = 16;

  uint32_t& SlotFor(uint64_t hash);
  void AddToBlock(size_t position, int64_t bytes);

  std::vector<Entry> log_;       // oldest first
  std::vector<uint32_t> slots_;  // open addressing: a position in the log plus 1, or 0
  std::vector<Bytes> tree_;      // a Fenwick tree over the bytes in each block of the log
  Bytes bytes_ = 0;
  size_t keys_ = 0;
};

}  // namespace sherwood::controller
