#include "policies/cliffhanger/cliff_scaler.h"

#include <algorithm>
#include <cmath>

namespace sherwood::policies {

Split SplitBetween(double left, double size, double right) {
  if (left >= size || right <= size) return {};
  const double ratio = (right - size) / (right - left);
  return {ratio, left * ratio};
}

void CliffScaler::Observe(std::span<const store::QueueReading* const> halves, double size_bytes,
                          Bytes cache_bytes) {
  constexpr Rule kLeft{.furthest = 0.95, .convex_above = 1};
  // Both stretches lie beyond the queue's end, so the curve turns in them before the pointer has
  // reached the top of the cliff. It goes on until they show the curve clearly flattening.
  constexpr Rule kRight{.furthest = 3, .convex_above = 0.5};
  uint64_t items = 0;
  for (const store::QueueReading* half : halves) items += half->items;
  if (items <= kMinItems) {
    *this = {};
    return;
  }
  // While the queue is whole, its end speaks for both pointers.
  const bool whole = SplitFor(size_bytes).left_keys == 0;
  for (const store::QueueReading* half : halves) {
    if (half->left != whole) Move(left_, *half, kLeft, cache_bytes);
    if (!half->left) Move(right_, *half, whole ? kLeft : kRight, cache_bytes);
  }
}

// A hit leaves no trace of its depth in the queue, so the two stretches compared are the first and
// the second half of a short shadow, each up to a quarter of the queue long.
void CliffScaler::Move(Pointer& pointer, const store::QueueReading& half, Rule rule,
                       Bytes cache_bytes) {
  constexpr double kPointerStep = 0.02;
  constexpr double kSignificant = 3;  // standard deviations
  constexpr double kMemory = 0.95;
  pointer.inside *= kMemory;
  pointer.beyond *= kMemory;
  size_t bin = 0;
  do {
    pointer.inside += half.shadow_hits[bin++];
  } while (bin + 1 < store::kDepthBins &&
           store::DepthBinEnd(bin, cache_bytes) <= static_cast<double>(half.used_bytes) / 4);
  pointer.beyond += half.shadow_hits[bin];

  const double lead = pointer.beyond - rule.convex_above * pointer.inside;
  if (std::abs(lead) <= kSignificant * std::sqrt(pointer.beyond + pointer.inside + 1)) return;
  pointer = {.distance = std::clamp(pointer.distance + std::copysign(kPointerStep, lead), 0.0,
                                    rule.furthest)};
}

Split CliffScaler::SplitFor(double size_bytes) const {
  constexpr double kAtTheSize = 1e-6;
  if (std::min(left_.distance, right_.distance) < kAtTheSize) return {};
  return SplitBetween(size_bytes * (1 - left_.distance), size_bytes,
                      size_bytes * (1 + right_.distance));
}

}  // namespace sherwood::policies
