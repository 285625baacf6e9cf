#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <vector>

#include "store/items/access_clock.h"

namespace sherwood::store {

// A store that follows a miss of its key is a fill, which the application can repeat. Any other is
// a write. Items fall into reuse classes: fills by their count of uses, from 0 to 7, and writes by
// whether they were ever used.
using ReuseClass = uint8_t;
inline constexpr ReuseClass kUnusedWriteClass = 8;
inline constexpr ReuseClass kUsedWriteClass = 9;
inline constexpr size_t kReuseClasses = 10;

// Idle times fall into bins of half an octave. The last starts at 12 turnovers.
inline constexpr size_t kAgeBins = 24;

inline size_t AgeBinOf(uint32_t idle_ticks) {
  const uint32_t age = idle_ticks / 2;
  if (age < 4) return age;
  const int octave = std::bit_width(age) - 1;
  return std::min<size_t>(2 * octave + (age >> (octave - 1) & 1), kAgeBins - 1);
}

// In ticks.
constexpr uint32_t AgeBinStart(size_t bin) {
  return 2 * (bin < 4 ? bin : (2 + bin % 2) << (bin / 2 - 1));
}

template <typename T>
using ByClassAndAge = std::array<std::array<T, kAgeBins>, kReuseClasses>;

// A fill is not evicted until an eighth of -m has been stored after it. One tick more allows for
// the clock's lag.
inline constexpr Tick kWindowTicks = kTicksPerTurnover / 8 + 1;

// A write is recent until it has been idle this many times as long as the baseline's oldest item.
inline constexpr Tick kRecentWriteAges = 3;

// What a policy tells the store of the worth of items. The item with the lowest rank goes first:
//
//   rank = density[class][age] * weight * (1 / footprint + weight_per_byte)
struct Ranking {
  struct Partition {
    size_t table = 0;
    float weight = 1;
    float recent_write_weight = 1;
    // Its fills stay for as long as in the baseline, as writes do.
    bool is_guarded = true;
  };

  // Hits that an item can still be expected to earn per tick. With no table, age alone decides.
  std::vector<ByClassAndAge<float>> densities;
  // By id. A partition beyond the end has the defaults.
  std::vector<Partition> partitions;
  float weight_per_byte = 0;
  Tick window_ticks = kWindowTicks;
  // Partitions above their targets give up their items before any other does.
  bool holds_targets = false;
};

}  // namespace sherwood::store
