#include "policies/math/hill_climb.h"

#include <algorithm>

namespace sherwood::policies {

std::vector<double> Climb(std::span<const Climber> climbers, double max_moved) {
  double all_credit = 0;
  double payers = 0;
  for (const Climber& each : climbers) {
    all_credit += each.bytes < each.max ? each.credit_bytes : 0;
    payers += each.bytes > each.min || each.credit_bytes > 0 ? 1 : 0;
  }
  std::vector<double> changes;
  double gains = 0;
  double losses = 0;
  for (const Climber& each : climbers) {
    const double own = each.bytes < each.max ? each.credit_bytes : 0;
    const double net = each.credit_bytes - (all_credit - own) / std::max(payers - 1, 1.0);
    changes.push_back(std::clamp(net, std::min(each.min - each.bytes, 0.0),
                                 std::max(each.max - each.bytes, 0.0)));
    (net > 0 ? gains : losses) += std::abs(changes.back());
  }
  const double moved = std::min({gains, losses, max_moved});
  std::vector<double> sizes;
  sizes.reserve(climbers.size());
  for (size_t i = 0; i < climbers.size(); ++i) {
    const double scale = moved == 0 ? 0 : moved / (changes[i] > 0 ? gains : losses);
    sizes.push_back(climbers[i].bytes + changes[i] * scale);
  }
  return sizes;
}

}  // namespace sherwood::policies
