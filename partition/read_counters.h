#pragma once

#include "partition/counter.h"
#include "partition/mapping.h"
#include "partition/units.h"

namespace sherwood {

// The reads of one Accessor. The store keeps them, and sums all threads' when asked.
struct ReadCounters {
  struct Reads {
    Counter hits;
    Counter misses;
  };

  SparseArray<Reads> by_partition{kMaxPartitions};
  Reads total;
  bool in_use = false;
};

}  // namespace sherwood
