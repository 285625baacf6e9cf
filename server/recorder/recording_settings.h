#pragma once

#include <string>

#include "partition/units.h"

namespace sherwood {

struct RecordingSettings {
  std::string file;        // --record-trace; empty for none
  double sample_rate = 0;  // --record-sample
  Bytes max_bytes = 0;     // --record-max-size

  bool operator==(const RecordingSettings&) const = default;
};

}  // namespace sherwood
