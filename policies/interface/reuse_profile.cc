#include "policies/interface/reuse_profile.h"

#include <algorithm>
#include <cmath>

namespace sherwood::policies {
namespace {

constexpr double kBinsPerDoubling = 8;
constexpr double kReachInCaches = 4;

}  // namespace

double ReuseBinEnd(size_t bin, Bytes cache_bytes) {
  static const auto kEnds = [] {
    std::array<double, kReuseBins> ends{};
    for (size_t i = 0; i < kReuseBins; ++i) {
      ends[i] =
          kReachInCaches / std::exp2(static_cast<double>(kReuseBins - 1 - i) / kBinsPerDoubling);
    }
    return ends;
  }();
  return kEnds[bin] * static_cast<double>(cache_bytes);
}

size_t ReuseBinOf(double distance_bytes, Bytes cache_bytes) {
  const auto ratio = static_cast<float>(distance_bytes / ReuseBinEnd(0, cache_bytes));
  return ratio <= 1 ? 0 : static_cast<size_t>(std::ceil(std::log2(ratio) * kBinsPerDoubling));
}

// It counts misses up from the cold end and leaves the hits to be the rest of the true count. Then
// it does not matter whether the sample happens to hold the few hottest keys (SHARDS-adj).
MissCurve LruCurve(const ReuseHistogram& reads, double cold_reads, double all_reads,
                   Bytes cache_bytes) {
  MissCurve curve(kReuseBins + 1);
  curve[0].misses = all_reads;
  double misses = cold_reads;
  for (size_t bin = kReuseBins; bin-- > 0; misses += reads[bin]) {
    curve[bin + 1] = {ReuseBinEnd(bin, cache_bytes), std::min(misses, all_reads)};
  }
  return curve;
}

MissCurve LruCurve(const ReuseProfile& profile, Bytes cache_bytes) {
  return LruCurve(profile.reads_by_distance, profile.cold_reads, profile.reads, cache_bytes);
}

double MissesAt(const MissCurve& curve, double bytes) {
  const auto after = std::ranges::upper_bound(curve, bytes, {}, &CurvePoint::bytes);
  if (after == curve.end()) return curve.back().misses;
  const CurvePoint& before = *(after - 1);
  return std::lerp(before.misses, after->misses,
                   (bytes - before.bytes) / (after->bytes - before.bytes));
}

std::vector<size_t> LowerHull(const MissCurve& curve) {
  std::vector<size_t> hull;
  for (size_t i = 0; i < curve.size(); ++i) {
    const CurvePoint& next = curve[i];
    if (!hull.empty() && next.misses >= curve[hull.back()].misses) continue;
    for (; hull.size() >= 2; hull.pop_back()) {
      const CurvePoint& a = curve[hull[hull.size() - 2]];
      const CurvePoint& b = curve[hull.back()];
      if ((a.misses - b.misses) * (next.bytes - b.bytes) >
          (b.misses - next.misses) * (b.bytes - a.bytes)) {
        break;
      }
    }
    hull.push_back(i);
  }
  return hull;
}

}  // namespace sherwood::policies
