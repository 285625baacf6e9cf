#pragma once

#include <functional>
#include <optional>

#include "base/units.h"

namespace sherwood::tools {

struct Trial {
  double miss_ratio = 1;
  // Nothing was evicted, so that more memory would change nothing.
  bool all_fits = false;
};

// Gives nothing for a size in which the cache cannot run.
using TryMemory = std::function<std::optional<Trial>(Bytes)>;

// The least memory with which the miss ratio is at most `target`, to within 1%, or nothing if no
// size up to `max_bytes` will do. It doubles or halves from `start_bytes` and then bisects, so it
// takes for granted that more memory does not miss more.
std::optional<Bytes> FindMinMemory(double target, Bytes start_bytes, Bytes max_bytes,
                                   const TryMemory& try_memory);

}  // namespace sherwood::tools
