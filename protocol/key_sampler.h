#pragma once

#include <cstdint>

#include "partition/hot_keys.h"
#include "partition/store.h"
#include "protocol/command.h"

namespace sherwood {

// Shows HotKeys a random sample of one worker's commands. Not thread-safe.
class KeySampler {
 public:
  KeySampler(HotKeys& hot_keys, const Store& store) : hot_keys_(hot_keys), store_(store) {}

  // Call before each batch, or a gap drawn under heavy load would outlast it.
  void FollowStride() {
    if (hot_keys_.stride() != stride_) DrawGap();
  }
  void See(const Command& command) {
    if (--gap_ == 0) [[unlikely]] {
      Sample(command);
    }
  }

 private:
  void DrawGap();
  void Sample(const Command& command);

  HotKeys& hot_keys_;
  const Store& store_;
  uint32_t stride_ = 1;
  uint32_t gap_ = 1;
  uint64_t draw_ = 0;
};

}  // namespace sherwood
