#pragma once

#include <cstddef>

#ifdef SHERWOOD_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#endif

namespace sherwood {
inline namespace base {

// Memory that a program allocates from its own mapping looks valid throughout to AddressSanitizer.
// These mark which bytes may be used. In any other build they do nothing.

#ifdef SHERWOOD_ADDRESS_SANITIZER
inline constexpr bool kPoisons = true;
inline void Poison(const void* begin, size_t bytes) { __asan_poison_memory_region(begin, bytes); }
inline void Unpoison(const void* begin, size_t bytes) {
  __asan_unpoison_memory_region(begin, bytes);
}
#else
inline constexpr bool kPoisons = false;
inline void Poison(const void* /*begin*/, size_t /*bytes*/) {}
inline void Unpoison(const void* /*begin*/, size_t /*bytes*/) {}
#endif

}  // namespace base
}  // namespace sherwood
