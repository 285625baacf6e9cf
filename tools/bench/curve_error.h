#pragma once

#include <string>

#include "base/units.h"

namespace sherwood::tools {

struct CurveError {
  double mean = 0;   // over the partitions, by their reads
  double worst = 0;  // of the partitions with at least 1% of the reads
};

// Plays a trace's keys as a look-aside client, and compares each partition's sampled miss curve
// with the exact one: the mean absolute difference of the miss ratios, at 64 even steps up to twice
// the memory. Throws UserError for a bad trace.
CurveError MeasureCurveError(const std::string& trace_path, Bytes memory_bytes);

}  // namespace sherwood::tools
