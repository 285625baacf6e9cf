#pragma once

#include <atomic>
#include <optional>

#include "base/mapping.h"
#include "store/items/access_clock.h"

namespace sherwood::store {

// Remembers two things of keys that are not in the cache, in 4 bytes each: the count of uses with
// which a key left, and whether it was just missed. The count lets a key that comes back go on from
// where it was. The miss tells a fill from a write.
//
// It forgets the oldest entry of a cache line first. A forgotten miss makes a fill pass for a
// write, which is safe. The reverse needs two fingerprints to match: at most once in 30,000 writes,
// and only while the table is full of misses that nobody filled.
//
// Thread-safe, with no lock: a race can only lose an entry.
class KeyHistory {
 public:
  struct Entry {
    bool was_missed = false;
    std::optional<uint32_t> use_count;
  };

  explicit KeyHistory(Bytes table_bytes);

  Bytes bytes() const { return slots_.mapping().size(); }
  void Prefetch(uint64_t hash) const { __builtin_prefetch(LineOf(hash)); }

  void NoteMiss(uint64_t hash, Moment now);
  void NoteDeparture(uint64_t hash, uint32_t use_count, Tick last_use, Moment now);

  // False when no key has missed lately, which spares a cache of writes the table.
  bool HasRecentMisses(Moment now) const {
    return now.second < misses_until_.load(std::memory_order_relaxed);
  }
  bool WasMissed(uint64_t hash, Moment now) const;
  // Gives the key's entry and forgets it.
  Entry Take(uint64_t hash, Moment now);

 private:
  static constexpr size_t kWays = kCacheLineBytes / sizeof(uint32_t);

  struct Packed {
    uint32_t fingerprint : 17;  // 0 if free
    uint32_t is_miss : 1;
    uint32_t uses : 4;  // the count plus 1, or 0 if unknown
    // Of a miss, the second. Of a departure, the last use, in 32nds of a turnover.
    uint32_t time : 10;
  };
  using Slot = std::atomic<Packed>;

  static bool IsRecentMiss(Packed entry, Moment now);
  Slot* LineOf(uint64_t hash) const;
  Slot* Find(uint64_t hash) const;
  Slot& SlotToReplace(uint64_t hash, Moment now) const;

  const SparseArray<Slot> slots_;
  std::atomic<Seconds> misses_until_{0};
};

}  // namespace sherwood::store
