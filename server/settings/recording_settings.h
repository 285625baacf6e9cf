#pragma once

#include <string>

#include "base/units.h"

namespace sherwood::server {

struct RecordingSettings {
  std::string file;        // --record-trace; empty for none
  double sample_rate = 0;  // --record-sample
  Bytes max_bytes = 0;     // --record-max-size

  bool operator==(const RecordingSettings&) const = default;
};

}  // namespace sherwood::server
