#pragma once

#include <cstdint>
#include <unordered_map>

#include "policies/snapshot.h"

namespace sherwood {

// What a miss in each partition costs the request tail: its share of the RBC over its share of the
// misses, both smoothed over time. Not thread-safe.
class MissCosts {
 public:
  // Call once a round.
  void Observe(const Snapshot& now);
  // Exactly 1 until there has been RBC, and back towards 1 once there is none.
  double Of(const PartitionSnapshot& partition) const;

 private:
  struct Record {
    double blame = 0;  // its share of the RBC
    double miss_share = 0;
  };

  // How much this round counts against all before it.
  double StepFor(const Snapshot& now);

  std::unordered_map<uint64_t, Record> records_;  // by identity
  double usual_p99_ms_ = 0;
};

}  // namespace sherwood
