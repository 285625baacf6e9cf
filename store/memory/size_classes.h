#pragma once

#include <array>
#include <cstdint>

#include "base/units.h"

namespace sherwood::store {

// The slot sizes into which pages are cut. Immutable.
//
// An item's head takes a slot of up to kMaxHeadBytes, in steps of 8 bytes up to 320 and of about 7%
// beyond. What does not fit goes into whole pages and at most one chunk of each size, so a large
// value wastes next to nothing.
class SizeClasses {
 public:
  static constexpr size_t kMinSlotBytes = 40;
  static constexpr size_t kMaxHeadBytes = 2 * kKiB;
  static constexpr std::array<size_t, 3> kChunkBytes = {8 * kKiB, 4 * kKiB, 2 * kKiB};
  static constexpr ClassId kPageClass = kClassLimit - 1;
  static constexpr ClassId kFirstChunkClass = kPageClass - kChunkBytes.size();

  // Slots are multiples of this.
  static constexpr size_t kGranuleBytes = 8;

  SizeClasses();

  ClassId ForHead(size_t bytes) const { return head_classes_[(bytes + 7) / 8]; }
  size_t slot_bytes(ClassId id) const { return slot_bytes_[id]; }
  size_t slots_per_page(ClassId id) const { return slots_per_page_[id]; }

 private:
  void Define(size_t id, size_t bytes);

  std::array<ClassId, kMaxHeadBytes / 8 + 1> head_classes_{};
  std::array<uint16_t, kClassLimit> slot_bytes_{};
  std::array<uint16_t, kClassLimit> slots_per_page_{};
};

}  // namespace sherwood::store
