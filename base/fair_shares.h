#pragma once

#include <span>
#include <vector>

namespace sherwood {
inline namespace base {

// A claim on part of some amount.
struct Share {
  double weight = 0;
  double min = 0;
  double max = 0;
};

// Divides `total` in proportion to the weights, as far as the bounds allow. A weight of 0 gets its
// minimum. The parts add up to less if the claims cannot take it all, and to more only if their
// minimums do.
std::vector<double> FairShares(double total, std::span<const Share> shares);

}  // namespace base
}  // namespace sherwood
