#pragma once

#include <cstddef>
#include <cstdint>

namespace sherwood::store {

enum class SweepNeed : uint8_t {
  kNone,
  kRoutine,  // items may have expired
  kUrgent,   // items are flushed, or in the wrong partition
};

// What one slice of a sweep did.
struct SweepSlice {
  SweepNeed need = SweepNeed::kNone;  // that it served
  size_t checked = 0;
  size_t reclaimed = 0;
};

}  // namespace sherwood::store
