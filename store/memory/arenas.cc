#include "store/memory/arenas.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <bit>

#include "base/formatting.h"
#include "base/user_error.h"

namespace sherwood::store {

size_t Arenas::CountFor(Bytes limit_bytes, Bytes max_arena_bytes) {
  const size_t count = std::bit_ceil((limit_bytes + max_arena_bytes - 1) / max_arena_bytes);
  if (count <= kMaxCount) return count;
  throw UserError(fmt::format("-m is {}, but the most is {}", DescribeBytes(limit_bytes),
                              DescribeBytes(kMaxCount * max_arena_bytes)));
}

// It reserves as much as the machine has, so that the limit can be raised while serving.
Arenas::Arenas(Bytes limit_bytes, size_t count) {
  const Bytes machine_bytes = static_cast<Bytes>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  for (size_t i = 0; i < count; ++i)
    all_.emplace_back(limit_bytes / count, machine_bytes / count, key_prefixes_);
}

Bytes Arenas::max_limit_bytes() const {
  Bytes least = kUnlimited;
  for (const Arena& each : all_) least = std::min(least, each.max_limit_bytes());
  return least * size();
}

size_t Arenas::pages_in_use() const {
  size_t pages = 0;
  for (const Arena& each : all_) pages += each.pages_in_use();
  return pages;
}

size_t Arenas::free_pages() const {
  size_t pages = 0;
  for (const Arena& each : all_) pages += each.free_pages();
  return pages;
}

size_t Arenas::usable_free_pages() const {
  size_t least = SIZE_MAX;
  for (const Arena& each : all_) least = std::min(least, each.free_pages());
  return least * size();
}

}  // namespace sherwood::store
