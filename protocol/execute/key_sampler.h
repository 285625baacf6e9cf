#pragma once

#include <cstdint>

#include "protocol/wire/command.h"
#include "store/stats/hot_keys.h"
#include "store/store.h"

namespace sherwood::protocol {

// Feeds a random sample of one worker's commands to HotKeys. Not thread-safe.
class KeySampler {
 public:
  KeySampler(store::HotKeys& hot_keys, const store::Store& store)
      : hot_keys_(hot_keys), store_(store) {}

  // Call before each batch. Otherwise a long gap drawn under heavy load would suppress sampling
  // after the load has fallen.
  void FollowStride() {
    if (hot_keys_.stride() != stride_) DrawGap();
  }
  void Observe(const Command& command) {
    if (--gap_ == 0) [[unlikely]] {
      Sample(command);
    }
  }

 private:
  void DrawGap();
  void Sample(const Command& command);

  store::HotKeys& hot_keys_;
  const store::Store& store_;
  uint32_t stride_ = 1;
  uint32_t gap_ = 1;
  uint64_t random_state_ = 0;
};

}  // namespace sherwood::protocol
