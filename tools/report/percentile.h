#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace sherwood::tools {

// The least value that this percentage of the values do not exceed, or 0 if there are none.
inline double Percentile(std::vector<double> values, double percent) {
  if (values.empty()) return 0;
  const double rank = std::ceil(percent * static_cast<double>(values.size()) / 100);
  const auto place = values.begin() + static_cast<ptrdiff_t>(std::max(rank - 1, 0.0));
  std::ranges::nth_element(values, place);
  return *place;
}

}  // namespace sherwood::tools
