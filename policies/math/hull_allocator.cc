#include "policies/math/hull_allocator.h"

#include <algorithm>
#include <utility>

namespace sherwood::policies {

void HullAllocator::AddOwner(double min_bytes, double max_bytes, WorthAt worth_at) {
  owners_.push_back({min_bytes, max_bytes, std::move(worth_at)});
}

void HullAllocator::AddCurve(const MissCurve& curve, std::span<const size_t> hull, double weight,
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
  ++curves_;
}

std::vector<HullAllocator::Bid> HullAllocator::RankedBids(double memory_bytes) const {
  std::vector<Bid> bids = bids_;
  std::ranges::sort(bids, std::greater{}, &Bid::slope);
  if (std::ranges::none_of(owners_, [](const Owner& each) { return bool{each.worth_at}; })) {
    return bids;
  }
  // The worth changes along a bid, so it is cut in pieces about as fine as the curves.
  constexpr double kPieceShare = 0.1;
  const double least_piece_bytes = memory_bytes / 64 / static_cast<double>(owners_.size());
  std::vector<Bid> pieces;
  std::vector<double> asked(owners_.size());
  for (const Bid& bid : bids) {
    const WorthAt& worth_at = owners_[bid.owner].worth_at;
    double& before = asked[bid.owner];
    for (double left = bid.bytes; left > 0 && before < memory_bytes;) {
      Bid& piece = pieces.emplace_back(bid);
      piece.bytes = std::min(left, std::max(kPieceShare * before, least_piece_bytes));
      if (worth_at) piece.slope *= worth_at(before + piece.bytes / 2);
      before += piece.bytes;
      left -= piece.bytes;
    }
  }
  std::ranges::sort(pieces, std::greater{}, &Bid::slope);
  return pieces;
}

HullAllocator::Outcome HullAllocator::Run(double memory_bytes) const {
  Outcome outcome{std::vector<double>(curves_), std::vector<double>(owners_.size()), memory_bytes};
  for (const Owner& owner : owners_) outcome.left_bytes -= owner.min_bytes;
  outcome.left_bytes = std::max(outcome.left_bytes, 0.0);
  for (const Bid& bid : RankedBids(memory_bytes)) {
    const Owner& owner = owners_[bid.owner];
    double& owned = outcome.owner_bytes[bid.owner];
    const double prepaid = std::max(owner.min_bytes - owned, 0.0);
    const double won = std::min({bid.bytes, owner.max_bytes - owned, prepaid + outcome.left_bytes});
    outcome.left_bytes = std::max(outcome.left_bytes - std::max(won - prepaid, 0.0), 0.0);
    owned += won;
    outcome.curve_bytes[bid.curve] += won;
  }
  for (size_t i = 0; i < owners_.size(); ++i) {
    outcome.owner_bytes[i] = std::max(outcome.owner_bytes[i], owners_[i].min_bytes);
  }
  return outcome;
}

}  // namespace sherwood::policies
