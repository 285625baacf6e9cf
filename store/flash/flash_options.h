#pragma once

#include <string>
#include <vector>

#include "base/units.h"

namespace sherwood::store {

struct FlashFile {
  std::string path;
  Bytes bytes = 0;
};

struct FlashOptions {
  static constexpr Bytes kMinFileBytes = 8 * kMiB;
  static constexpr Seconds kNeverIdle = UINT32_MAX;

  bool enabled() const { return !files.empty(); }

  std::vector<FlashFile> files;
  Bytes min_value_bytes = 512;
  // Values that are idle this long go to flash even while memory is free.
  Seconds max_idle_seconds = kNeverIdle;
  Bytes daily_write_bytes = kUnlimited;
  // These two size the regions, the buffers and the memory that is kept free.
  Bytes max_item_bytes = kMiB;
  int threads = 1;
  bool io_uring = true;
  // A warm restart follows, so the files keep the size of region that they have.
  bool keeps_layout = false;
};

}  // namespace sherwood::store
