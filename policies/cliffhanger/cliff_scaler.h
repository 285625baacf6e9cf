#pragma once

#include <span>

#include "store/eviction/quota.h"

namespace sherwood::policies {

struct Split {
  double left_keys = 0;  // the share of the keys that goes to the left queue
  double left_bytes = 0;
};

// Divides a queue so that one part acts like a queue of `left` bytes and the other like one of
// `right` bytes. Together they then miss as the straight line between those two does (Talus).
Split SplitBetween(double left, double size, double right);

// Cliffhanger's cliff scaling for one queue: two pointers that walk out from the queue's size to
// the ends of the convex stretch around it.
class CliffScaler {
 public:
  // A queue this small or smaller has too few hits to go by.
  static constexpr uint64_t kMinItems = 1000;

  // Moves the pointers by what the queue's one or two halves saw in a round.
  void Observe(std::span<const store::QueueReading* const> halves, double size_bytes,
               Bytes cache_bytes);
  // No split until both pointers are away from the size.
  Split SplitFor(double size_bytes) const;

 private:
  struct Pointer {
    double distance = 0;  // from the size, as a share of it
    double inside = 0;    // hits since it last moved
    double beyond = 0;
  };

  struct Rule {
    double furthest;
    double convex_above;  // hits beyond, for each hit inside
  };

  static void Move(Pointer& pointer, const store::QueueReading& half, Rule rule, Bytes cache_bytes);

  Pointer left_;
  Pointer right_;
};

}  // namespace sherwood::policies
