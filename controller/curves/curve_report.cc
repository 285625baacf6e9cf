#include "controller/curves/curve_report.h"

#include "policies/math/hull_allocator.h"

namespace sherwood::controller {
namespace {

policies::MissCurve AsRatios(policies::MissCurve curve) {
  const double reads = curve.front().misses;
  for (policies::CurvePoint& point : curve) point.misses /= reads;
  return curve;
}

// A size between two points of the hull can be had by splitting the queue.
double BestMisses(std::span<const policies::BoundedHull> hulls, Bytes memory_bytes) {
  const std::vector<double> sizes =
      policies::AllocateAlongHulls(hulls, static_cast<double>(memory_bytes));
  double misses = 0;
  for (size_t i = 0; i < hulls.size(); ++i) misses += policies::MissesAt(hulls[i].hull, sizes[i]);
  return misses;
}

}  // namespace

CurveReport ReportCurves(const Curves& curves, const partition::Table& table,
                         std::span<const policies::ReuseProfile> profiles) {
  CurveReport report{.memory_bytes = curves.MemoryBytes()};
  const Bytes memory_bytes = table.memory_bytes();
  std::vector<policies::BoundedHull> hulls;
  double reads = 0;
  for (size_t i = 0; i < profiles.size(); ++i) {
    if (profiles[i].reads <= 0) continue;
    const partition::Partition& entry = table.partitions()[i];
    const ReuseTracker* const tracker = curves.Find(entry.id);
    const policies::MissCurve curve = policies::LruCurve(profiles[i], memory_bytes);
    report.partitions.push_back({entry.spec.name, static_cast<Bytes>(entry.target_bytes),
                                 tracker->sampled_share(), AsRatios(curve),
                                 AsRatios(tracker->LifetimeCurve())});
    hulls.push_back(
        {{}, static_cast<double>(entry.spec.min_bytes), static_cast<double>(entry.spec.max_bytes)});
    for (const size_t point : policies::LowerHull(curve)) hulls.back().hull.push_back(curve[point]);
    reads += profiles[i].reads;
  }
  if (reads == 0) return report;
  for (const Bytes bytes : {memory_bytes / 2, memory_bytes, 2 * memory_bytes}) {
    report.forecasts.push_back({bytes, BestMisses(hulls, bytes) / reads});
  }
  return report;
}

}  // namespace sherwood::controller
