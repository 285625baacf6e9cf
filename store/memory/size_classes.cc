#include "store/memory/size_classes.h"

#include <algorithm>
#include <cassert>

namespace sherwood::store {

// Most items are small, so those get most of the 59 classes that memcached's numbering leaves.
SizeClasses::SizeClasses() {
  constexpr size_t kFineBytes = 320;
  const auto round_down = [](size_t bytes) { return bytes / kGranuleBytes * kGranuleBytes; };
  size_t bytes = kMinSlotBytes;
  size_t covered = 0;
  for (size_t id = 1; covered < head_classes_.size(); ++id) {
    // As large as it can be with the same number of slots, so that the page's end is not wasted.
    bytes = std::min(round_down(kPageBytes / (kPageBytes / bytes)), kMaxHeadBytes);
    assert(id < kFirstChunkClass);
    Define(id, bytes);
    while (covered <= bytes / 8) head_classes_[covered++] = static_cast<ClassId>(id);
    bytes += bytes < kFineBytes ? kGranuleBytes : round_down(bytes / 14);
  }
  for (size_t i = 0; i < kChunkBytes.size(); ++i) Define(kFirstChunkClass + i, kChunkBytes[i]);
  Define(kPageClass, kPageBytes);
}

void SizeClasses::Define(size_t id, size_t bytes) {
  slot_bytes_[id] = static_cast<uint16_t>(bytes);
  slots_per_page_[id] = static_cast<uint16_t>(kPageBytes / bytes);
}

}  // namespace sherwood::store
