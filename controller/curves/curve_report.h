#pragma once

#include <string>
#include <vector>

#include "controller/curves/curves.h"
#include "partition/table.h"

namespace sherwood::controller {

// In these curves, `misses` is a ratio of the partition's reads.
struct PartitionCurves {
  std::string name;
  Bytes target_bytes = 0;
  double sampled_share = 1;
  policies::MissCurve recent;
  policies::MissCurve lifetime;  // since it was first tracked, with nothing forgotten
};

// The miss ratio that recent traffic would have had with the best split of that much memory.
struct Forecast {
  Bytes memory_bytes = 0;
  double miss_ratio = 0;
};

struct CurveReport {
  // Those that have had reads. None if there are too many partitions to keep curves for.
  std::vector<PartitionCurves> partitions;
  std::vector<Forecast> forecasts;  // for half, the same and twice the memory
  Bytes memory_bytes = 0;           // that the curves take
};

CurveReport ReportCurves(const Curves& curves, const partition::Table& table,
                         std::span<const policies::ReuseProfile> profiles);

}  // namespace sherwood::controller
