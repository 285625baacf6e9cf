#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "store/eviction/quota.h"

namespace sherwood::policies {

// Reuse distances fall into bins that widen by 9% each, up to four times the cache's size.
inline constexpr size_t kReuseBins = 104;
using ReuseHistogram = std::array<float, kReuseBins>;

double ReuseBinEnd(size_t bin, Bytes cache_bytes);
// kReuseBins or more if it is beyond the last.
size_t ReuseBinOf(double distance_bytes, Bytes cache_bytes);

// Accesses to items of one size band, and how far down the partition's LRU stack each item had sunk
// when it was next read.
struct ReuseCohort {
  store::Band band = store::kAllSizes;
  // Whether the access was a hit. Items that have earned one are usually the better bet.
  bool proven = false;
  double accesses = 0;
  double bytes = 0;
  ReuseHistogram reads{};
  // The rest, by how far they have sunk so far, or had when they were rewritten or removed. Only
  // sums from a bin to the end have a meaning.
  ReuseHistogram unread{};
};

// What a partition's recent traffic shows. Counts are estimates for all its keys, and fade as the
// cache turns over, at the same pace for every partition.
struct ReuseProfile {
  double reads = 0;       // counted exactly
  double cold_reads = 0;  // that no memory would have saved
  // The share of its keys that the estimates rest on.
  double sampled_share = 1;
  // Its reads lately against those over the whole of this profile's memory: 1 when steady.
  double trend = 1;
  std::vector<ReuseCohort> cohorts;
};

struct CurvePoint {
  double bytes = 0;
  double misses = 0;
};
using MissCurve = std::vector<CurvePoint>;

// The misses that an LRU queue of each size would have had, from 0 bytes up.
MissCurve LruCurve(const ReuseHistogram& reads, double cold_reads, double all_reads,
                   Bytes cache_bytes);
MissCurve LruCurve(const ReuseProfile& profile, Bytes cache_bytes);
double MissesAt(const MissCurve& curve, double bytes);
// The indices of the points that no mix of two others beats, as far as the misses fall.
std::vector<size_t> LowerHull(const MissCurve& curve);

}  // namespace sherwood::policies
