#include "policies/math/hull_allocator.h"

#include <algorithm>

namespace sherwood::policies {

std::vector<double> AllocateAlongHulls(std::span<const BoundedHull> hulls, double memory_bytes) {
  struct Stretch {
    double slope;
    double end_bytes;
    size_t owner;
  };
  std::vector<Stretch> stretches;
  std::vector<double> sizes;
  for (const BoundedHull& each : hulls) {
    for (size_t i = 1; i < each.hull.size(); ++i) {
      const CurvePoint& from = each.hull[i - 1];
      const CurvePoint& to = each.hull[i];
      stretches.push_back({(from.misses - to.misses) / std::max(to.bytes - from.bytes, 1.0),
                           std::min(to.bytes, each.max_bytes), sizes.size()});
    }
    sizes.push_back(each.min_bytes);
    memory_bytes -= each.min_bytes;
  }
  std::ranges::sort(stretches, std::greater{}, &Stretch::slope);
  for (const Stretch& stretch : stretches) {
    const double granted =
        std::max(0.0, std::min(stretch.end_bytes - sizes[stretch.owner], memory_bytes));
    sizes[stretch.owner] += granted;
    memory_bytes -= granted;
  }
  return sizes;
}

}  // namespace sherwood::policies
