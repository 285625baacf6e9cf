#pragma once

#include <unordered_map>

#include "policies/interface/snapshot.h"

namespace sherwood::policies {

// Turns the RBC that the operator asked for into the worth of a hit in each partition. Not
// thread-safe.
class TailWeights {
 public:
  // Call once a round.
  void Observe(const Snapshot& now);

  // At least 1, and exactly 1 without RBC.
  double WeightOf(uint64_t identity) const;
  // How far RBC is in charge: 0 until there is some, soon near 1, and back to 0 some hours after
  // the last.
  double strength() const { return strength_; }

 private:
  struct Shares {
    double rbc = 0;

    double misses = 0;
    double lookups = 0;
  };

  std::unordered_map<uint64_t, Shares> shares_;  // by identity
  double strength_ = 0;
};

}  // namespace sherwood::policies
