#pragma once

#include <cstdint>

namespace sherwood::tools {

struct ReadTally {
  uint64_t gets = 0;
  uint64_t misses = 0;

  double miss_ratio() const {
    return gets == 0 ? 0 : static_cast<double>(misses) / static_cast<double>(gets);
  }
  ReadTally operator-(const ReadTally& earlier) const {
    return {gets - earlier.gets, misses - earlier.misses};
  }
};

}  // namespace sherwood::tools
