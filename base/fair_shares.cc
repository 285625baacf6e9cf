#include "base/fair_shares.h"

#include <algorithm>
#include <utility>

namespace sherwood {
inline namespace base {

// Each part is its weight times a common scale, held within its bounds. Their sum is then piecewise
// linear in the scale, and bends where a part leaves its minimum or reaches its maximum.
std::vector<double> FairShares(double total, std::span<const Share> shares) {
  struct Bend {
    double scale;
    double slope_change;
  };
  // Weights far below the greatest would vanish in the sums, or overflow the scale.
  constexpr double kNegligible = 1e-12;
  double greatest = 0;
  for (const Share& share : shares) greatest = std::max(greatest, share.weight);
  const auto weight_of = [=](const Share& share) {
    return share.weight > 0 && share.weight / greatest > kNegligible ? share.weight / greatest : 0;
  };
  std::vector<Bend> bends;
  double sum = 0;
  for (const Share& share : shares) {
    sum += share.min;
    const double weight = weight_of(share);
    if (weight <= 0 || share.min >= total) continue;
    bends.push_back({share.min / weight, weight});
    bends.push_back({std::min(share.max, total) / weight, -weight});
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
    parts.push_back(std::max(share.min, std::min({weight_of(share) * scale, share.max, total})));
  }
  return parts;
}

}  // namespace base
}  // namespace sherwood
