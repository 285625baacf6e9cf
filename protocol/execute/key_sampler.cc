#include "protocol/execute/key_sampler.h"

namespace sherwood::protocol {

// The gap is uniform in [1, 2 * stride - 1], with mean `stride`. A fixed gap could alias with a
// client's pattern.
[[gnu::noinline]] void KeySampler::DrawGap() {
  stride_ = hot_keys_.stride();
  gap_ = 1 + Scale(NextRandomBits(random_state_), uint64_t{2} * stride_ - 1);
}

[[gnu::noinline]] void KeySampler::Sample(const Command& command) {
  if (HasKey(command.verb)) {
    hot_keys_.Add(command.request.key, AccessTypeOf(command) != AccessType::kRead, stride_,
                  store_.now());
  }
  DrawGap();
}

}  // namespace sherwood::protocol
