#include "policies/hull_auction.h"

#include <algorithm>

namespace sherwood {

size_t HullAuction::AddOwner(double least_bytes, double most_bytes) {
  owners_.push_back({least_bytes, most_bytes});
  return owners_.size() - 1;
}

size_t HullAuction::AddCurve(const MissCurve& curve, std::span<const size_t> hull, double weight,
                             double held_bytes, double loyalty) {
  for (size_t i = 1; i < hull.size(); ++i) {
    const CurvePoint& from = curve[hull[i - 1]];
    const CurvePoint& to = curve[hull[i]];
    const double bytes = std::max(to.bytes - from.bytes, 1.0);
    const double slope = weight * (from.misses - to.misses) / bytes;
    const double held = std::clamp(held_bytes - from.bytes, 0.0, bytes);
    if (held > 0) bids_.push_back({slope * loyalty, held, curves_, owners_.size() - 1});
    if (held < bytes) bids_.push_back({slope, bytes - held, curves_, owners_.size() - 1});
  }
  return curves_++;
}

HullAuction::Outcome HullAuction::Run(double memory_bytes) {
  Outcome outcome{std::vector<double>(curves_), std::vector<double>(owners_.size()), memory_bytes};
  for (const Owner& owner : owners_) outcome.left_bytes -= owner.least_bytes;
  outcome.left_bytes = std::max(outcome.left_bytes, 0.0);
  std::ranges::sort(bids_, std::greater{}, &Bid::slope);
  for (const Bid& bid : bids_) {
    const Owner& owner = owners_[bid.owner];
    double& owned = outcome.owner_bytes[bid.owner];
    const double prepaid = std::max(owner.least_bytes - owned, 0.0);
    const double won =
        std::min({bid.bytes, owner.most_bytes - owned, prepaid + outcome.left_bytes});
    outcome.left_bytes = std::max(outcome.left_bytes - std::max(won - prepaid, 0.0), 0.0);
    owned += won;
    outcome.curve_bytes[bid.curve] += won;
  }
  for (size_t i = 0; i < owners_.size(); ++i) {
    outcome.owner_bytes[i] = std::max(outcome.owner_bytes[i], owners_[i].least_bytes);
  }
  return outcome;
}

}  // namespace sherwood
