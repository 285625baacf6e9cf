#include "tools/sim/memory_search.h"

#include <algorithm>

namespace sherwood::tools {

std::optional<Bytes> FindMinMemory(double target, Bytes start_bytes, Bytes max_bytes,
                                   const TryMemory& try_memory) {
  Bytes too_little = 0;
  Bytes enough = start_bytes;
  while (true) {
    const Trial trial = try_memory(enough).value_or(Trial());
    if (trial.miss_ratio <= target) break;
    if (trial.all_fits || enough >= max_bytes) return std::nullopt;
    too_little = enough;
    enough = std::min(2 * enough, max_bytes);
  }
  while (enough - too_little > std::max(enough / 100, 2 * kPageBytes)) {
    const Bytes middle = (too_little + enough) / 2 / kPageBytes * kPageBytes;
    const std::optional<Trial> trial = try_memory(middle);
    (trial && trial->miss_ratio <= target ? enough : too_little) = middle;
  }
  return enough;
}

}  // namespace sherwood::tools
