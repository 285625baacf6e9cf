#pragma once

#include <cstdint>
#include <unordered_map>

#include "policies/interface/snapshot.h"
#include "policies/math/hull_allocator.h"

namespace sherwood::policies {

// What one partition's misses cost the request tail. The defaults are those without RBC.
struct MissCost {
  // Of one miss, at the size that it has had lately.
  double weight = 1;
  // A backend that gets more misses serves each more slowly, so the weight changes with the size.
  HullAllocator::WorthAt by_size;
  // What it keeps because it held up requests a while ago, and may again.
  double kept_bytes = 0;
};

// Follows each partition's share of the RBC and of the traffic over time. Not thread-safe.
class MissCosts {
 public:
  // Call once a round.
  void Observe(const Snapshot& now);
  // The partition must have a reuse profile.
  MissCost Of(const PartitionSnapshot& partition, Bytes cache_bytes) const;
  // How far RBC is in charge: exactly 0 until there is some, soon near 1, and back to 0 some
  // hours after the last.
  double sway() const { return sway_; }

 private:
  struct Record {
    double blame = 0;  // its share of the RBC, times the sway
    double lasting_blame = 0;
    // These are of the time that the blame stems from.
    double miss_share = 0;
    double read_share = 0;
    double used_bytes = 0;
  };

  std::unordered_map<uint64_t, Record> records_;  // by identity
  double sway_ = 0;
};

}  // namespace sherwood::policies
