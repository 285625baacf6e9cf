#include "base/key.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace sherwood {
inline namespace base {

uint64_t HashKey(std::string_view text, uint64_t seed) {
  return XXH3_64bits_withSeed(text.data(), text.size(), seed);
}

}  // namespace base
}  // namespace sherwood
