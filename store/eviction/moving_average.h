#pragma once

#include <cmath>
#include <cstdint>

#include "base/counter.h"

namespace sherwood::store {

// An exponential moving average of about the last 64 values, which is sum() / weight(). Those of
// several shards combine by adding both. One thread at a time adds, and any thread may read.
class MovingAverage {
 public:
  void Add(uint64_t value) {
    count_.Add();
    scaled_sum_.Set(scaled_sum_.value() - scaled_sum_.value() / kWindow + value * kScale);
  }
  void Clear() {
    count_.Set(0);
    scaled_sum_.Set(0);
  }

  uint64_t count() const { return count_.value(); }
  double sum() const { return static_cast<double>(scaled_sum_.value()) / kScale; }
  // What sum() would be if every value had been 1.
  double weight() const {
    return kWindow * (1 - std::pow(1 - 1.0 / kWindow, static_cast<double>(count())));
  }

 private:
  static constexpr uint64_t kWindow = 64;
  static constexpr uint64_t kScale = 1 << 16;  // fixed point

  Counter count_;
  Counter scaled_sum_;
};

}  // namespace sherwood::store
