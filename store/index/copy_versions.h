#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "base/units.h"

namespace sherwood::store {

// Tells threads when their private copies of a shard's items are out of date. A copy holds while
// its key's version stays as it was. Only a change to an item that was copied moves a version, so
// these lines rest in every core's cache. One writer at a time, and any number of readers.
class CopyVersions {
 public:
  using Version = std::atomic<uint64_t>;

  const Version& For(uint64_t hash) const { return lines_[hash % kLines].version; }
  void Invalidate(uint64_t hash) { Advance(lines_[hash % kLines].version); }
  void InvalidateAll() {
    for (Line& line : lines_) Advance(line.version);
  }

 private:
  static constexpr size_t kLines = 64;
  struct alignas(kCacheLineBytes) Line {
    Version version{0};
  };

  static void Advance(Version& version) {
    version.store(version.load(std::memory_order_relaxed) + 1, std::memory_order_release);
  }

  std::array<Line, kLines> lines_;
};

}  // namespace sherwood::store
