#pragma once

#include <span>
#include <vector>

namespace sherwood::inline base {

// A claim on part of some amount.
struct Share {
  double weight = 0;
  double least = 0;
  double most = 0;
};

// Divides `total` in proportion to the weights, as far as the bounds allow. A weight of 0 gets its
// least. The parts add up to less if the claims cannot take it all, and to more only if their
// leasts do.
std::vector<double> FairShares(double total, std::span<const Share> shares);

}  // namespace sherwood::inline base
