#include "tools/workload/zipf.h"

#include <algorithm>
#include <cmath>

namespace sherwood::tools {

Zipf::Zipf(uint64_t count, double alpha)
    : count_(static_cast<double>(count)),
      alpha_(alpha),
      min_area_(Area(1.5) - 1),
      max_area_(Area(count_ + 0.5)) {}

uint64_t Zipf::operator()(Random& random) const {
  while (true) {
    const double area = min_area_ + Uniform(random) * (max_area_ - min_area_);
    const double rank = std::clamp(std::round(InverseArea(area)), 1.0, count_);
    // The curve is convex, so a rank's strip has more area than the rank has weight.
    if (area >= Area(rank + 0.5) - std::pow(rank, -alpha_)) return static_cast<uint64_t>(rank);
  }
}

double Zipf::Area(double x) const {
  return alpha_ == 1 ? std::log(x) : std::expm1((1 - alpha_) * std::log(x)) / (1 - alpha_);
}

double Zipf::InverseArea(double area) const {
  if (alpha_ == 1) return std::exp(area);
  return std::exp(std::log1p(std::max((1 - alpha_) * area, -1.0)) / (1 - alpha_));
}

}  // namespace sherwood::tools
