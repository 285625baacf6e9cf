#pragma once

#include <array>
#include <list>
#include <vector>

#include "base/counter.h"
#include "base/mapping.h"
#include "base/mutex.h"
#include "base/units.h"
#include "store/stats/access_feed.h"
#include "store/stats/store_stats.h"

namespace sherwood::store {

// What one Accessor has done. Only its thread adds to the counters.
struct ThreadStats {
  struct Reads {
    Counter hits;
    Counter misses;
  };

  struct Accesses : Reads {
    Reads other_lookups;
    Counter stores;
    Counter expansions;
  };

  SparseArray<Accesses> by_partition{kMaxPartitions};
  Reads total;
  Counter inserts;
  Counter inserted_bytes;
  bool in_use = false;
  std::array<SampleRing, kSampleFeeds> samples;
};

// Every thread's ThreadStats. They outlive their threads, so no count ever falls. Thread-safe.
class ThreadStatsPool {
 public:
  ThreadStats& Acquire();
  void Release(ThreadStats& stats);

  // Adds the partition's hits, misses and stores.
  void AddTo(PartitionId partition, PartitionStats& stats) const;
  Traffic traffic() const;
  // Gives all threads' samples in order, and returns the most that one thread had waiting.
  size_t DrainSamples(SampleFeed feed, std::vector<AccessSample>& samples);

 private:
  mutable Mutex mutex_;  // nothing is locked under it
  std::list<ThreadStats> threads_ GUARDED_BY(mutex_);
};

}  // namespace sherwood::store
