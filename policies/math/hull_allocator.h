#pragma once

#include <functional>
#include <span>
#include <vector>

#include "policies/interface/reuse_profile.h"

namespace sherwood::policies {

// Gives memory to the steepest stretches of the hulls of some curves, which saves the most misses
// that any split can. Each curve belongs to an owner, whose curves together have bounds.
class HullAllocator {
 public:
  // How many times an owner's misses count once it has won so many bytes. It must not rise. If
  // empty, always once.
  using WorthAt = std::function<double(double bytes)>;

  // The outcome lists owners and curves in the order of these calls. A curve is the last owner's.
  void AddOwner(double min_bytes, double max_bytes, WorthAt worth_at = {});
  // A miss on this curve counts `weight` times. The first `held_bytes` count `loyalty` times more,
  // so that memory does not change hands for a gain that may be noise.
  void AddCurve(const MissCurve& curve, std::span<const size_t> hull, double weight,
                double held_bytes = 0, double loyalty = 1);

  struct Outcome {
    std::vector<double> curve_bytes;
    std::vector<double> owner_bytes;  // more than its curves', if that is less than its least
    double left_bytes = 0;            // which would save nothing
  };
  Outcome Run(double memory_bytes) const;

 private:
  struct Owner {
    double min_bytes;
    double max_bytes;
    WorthAt worth_at;
  };
  struct Bid {
    double slope;
    double bytes;
    size_t curve;
    size_t owner;
  };

  // The bids as their owners value them, steepest first.
  std::vector<Bid> RankedBids(double memory_bytes) const;

  std::vector<Owner> owners_;
  std::vector<Bid> bids_;
  size_t curves_ = 0;
};

}  // namespace sherwood::policies
