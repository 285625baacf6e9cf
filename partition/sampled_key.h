#pragma once

#include <string>

#include "base/instant.h"
#include "base/units.h"

namespace sherwood::partition {

// One of the distinct keys that discovery learns from.
struct SampledKey {
  std::string text;
  Bytes bytes = 0;  // of its item
  Instant last_used;
};

}  // namespace sherwood::partition
