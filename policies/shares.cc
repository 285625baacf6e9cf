#include "policies/shares.h"

#include <algorithm>
#include <utility>

namespace sherwood {

// Each part is its weight times a common scale, held within its bounds. Their sum is then piecewise
// linear in the scale, and bends where a part leaves its least or reaches its most.
std::vector<double> Divide(double total, std::span<const Share> shares) {
  struct Bend {
    double scale;
    double slope_change;
  };
  std::vector<Bend> bends;
  double sum = 0;
  for (const Share& share : shares) {
    sum += share.least;
    if (share.weight <= 0 || share.least >= total) continue;
    bends.push_back({share.least / share.weight, share.weight});
    bends.push_back({std::min(share.most, total) / share.weight, -share.weight});
  }
  std::ranges::sort(bends, {}, &Bend::scale);
  double scale = 0;
  double slope = 0;
  for (const Bend& bend : bends) {
    if (sum >= total) break;
    const double rise = slope * (bend.scale - scale);
    if (sum + rise >= total) {
      scale += (total - sum) / slope;
      break;
    }
    sum += rise;
    scale = bend.scale;
    slope += bend.slope_change;
  }
  std::vector<double> parts;
  parts.reserve(shares.size());
  for (const Share& share : shares) {
    parts.push_back(std::max(share.least, std::min({share.weight * scale, share.most, total})));
  }
  return parts;
}

}  // namespace sherwood
