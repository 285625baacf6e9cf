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

// Returns nullopt for a size at which the cache cannot run.
using TryMemory = std::function<std::optional<Trial>(Bytes)>;

// The minimum memory at which the miss ratio is at most `target`, to within 1%, or nullopt if no
// size up to `max_bytes` reaches it. It doubles from `start_bytes` and then bisects, so it assumes
// that the miss ratio never rises with memory.
std::optional<Bytes> FindMinMemory(double target, Bytes start_bytes, Bytes max_bytes,
                                   const TryMemory& try_memory);

}  // namespace sherwood::tools
