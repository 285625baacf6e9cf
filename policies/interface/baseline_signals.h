#pragma once

#include "store/eviction/ranking.h"

namespace sherwood::policies {

// How often sampled items were used again, by their reuse class and the time that they had been
// idle. It covers items that were evicted too. The counts fade as the cache turns over.
struct ReuseAges {
  store::ByClassAndAge<float> reuses{};
  store::ByClassAndAge<float> exposure_ticks{};  // that the items spent in each bin
};

// A sum over sampled lookups, each weighted by the keys that it stands for.
struct Estimate {
  double value = 0;
  double variance = 0;  // from the sampling

  void Add(double amount, double weight) {
    value += amount * weight;
    variance += amount * amount * weight * (weight - 1);
  }
};

// A partition's lookups against those in the baseline, which is one shared LRU queue of the same
// size.
struct BaselineComparison {
  // The sampled lookups that the figures rest on.
  double samples = 0;
  // Its own less the baseline's.
  Estimate excess_misses;
  Estimate excess_missed_bytes;
  double missed_bytes = 0;  // its own, as far as they were then stored
};

}  // namespace sherwood::policies
