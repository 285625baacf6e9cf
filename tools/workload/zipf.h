#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>

namespace sherwood::tools {

// The standard fixes this engine's numbers, but not those of its distributions.
using Random = std::mt19937_64;

// In [0, 1).
inline double Uniform(Random& random) { return static_cast<double>(random() >> 11) * 0x1p-53; }

// With a mean of 1.
inline double Exponential(Random& random) { return -std::log(1 - Uniform(random)); }

// With a mean of 0 and a deviation of 1 (Box and Muller).
inline double Normal(Random& random) {
  const double radius = std::sqrt(2 * Exponential(random));
  return radius * std::cos(2 * std::numbers::pi * Uniform(random));
}

// Draws a rank from 1 to `count` with a chance in proportion to rank^-alpha, in constant time and
// memory, by rejection-inversion (Hörmann and Derflinger, 1996).
class Zipf {
 public:
  Zipf(uint64_t count, double alpha);

  uint64_t operator()(Random& random) const;

 private:
  // The integral of x^-alpha from 1, and its inverse.
  double Area(double x) const;
  double InverseArea(double area) const;

  double count_;
  double alpha_;
  double min_area_;
  double max_area_;
};

}  // namespace sherwood::tools
