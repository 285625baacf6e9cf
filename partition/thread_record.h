#pragma once

#include "partition/access_feed.h"
#include "partition/counter.h"
#include "partition/mapping.h"
#include "partition/units.h"

namespace sherwood {

// What one Accessor has done. The store keeps these, and gathers all threads' when asked.
struct ThreadRecord {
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

}  // namespace sherwood
