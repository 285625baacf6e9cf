#pragma once

#include "policies/interface/baseline_signals.h"

namespace sherwood::controller {

// Counts how long sampled items wait for their next use, by reuse class. A wait that is still going
// on or that ends without a use counts as exposure too, so the estimate has no bias towards short
// waits. Not thread-safe.
class AgeTally {
 public:
  void EndWait(store::ReuseClass reuse_class, uint32_t ticks, bool was_reused);

  // Call for every wait that is going on, and then Read.
  void CountOpenWait(store::ReuseClass reuse_class, uint32_t ticks) {
    Add(open_, reuse_class, ticks);
  }
  // All that was counted, which is then multiplied by `keep`.
  policies::ReuseAges Read(float keep);

 private:
  // The waits that end in a bin, and their ticks within it. They cover all earlier bins whole.
  struct Ends {
    float count = 0;
    float ticks = 0;
  };

  static void Add(store::ByClassAndAge<Ends>& ends, store::ReuseClass reuse_class, uint32_t ticks);

  store::ByClassAndAge<float> reuses_{};
  store::ByClassAndAge<Ends> closed_{};
  store::ByClassAndAge<Ends> open_{};
};

}  // namespace sherwood::controller
