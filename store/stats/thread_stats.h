#pragma once

#include "base/counter.h"
#include "base/mapping.h"
#include "base/units.h"
#include "store/stats/access_feed.h"

namespace sherwood::store {

// What one Accessor has done. The store keeps these, and gathers all threads' when asked.
struct ThreadStats {
  struct Reads {
    Counter hits;
    Counter misses;
  };

  struct Accesses : Reads {
    Counter stores;
  };

  SparseArray<Accesses> by_partition{kMaxPartitions};
  Reads total;
  Counter inserts;
  Counter inserted_bytes;
  bool in_use = false;
  SampleRing samples;
};

}  // namespace sherwood::store
