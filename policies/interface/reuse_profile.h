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

// What a partition's recent traffic shows. Counts are estimates for all its keys, and fade as the
// cache turns over, at the same pace for every partition.
struct ReuseProfile {
  double reads = 0;       // counted exactly
  double cold_reads = 0;  // that no memory would have saved
  // The share of its keys that the estimates rest on.
  double sampled_share = 1;
  // Reads by how far down the partition's LRU stack their item had sunk.
  ReuseHistogram reads_by_distance{};
  // The bytes of the items that came in and had not been read, by size band.
  std::array<float, store::kLastBand + 1> inflow_bytes{};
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
