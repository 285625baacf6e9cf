#pragma once

#include <cstddef>
#include <cstdint>

#include "base/units.h"

namespace sherwood {
inline namespace base {

inline constexpr size_t kHugePageBytes = 2 * kMiB;

// Zeroed address space that takes memory only where it is touched, so what lives in it can grow in
// place. It starts on a huge page boundary.
class Mapping {
 public:
  // Throws UserError if the system has no such address space to give.
  explicit Mapping(size_t bytes);
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;
  ~Mapping();

  char* data() const { return data_; }
  size_t size() const { return size_; }

  // Huge pages save most TLB misses, but each takes 2 MiB at its first touch.
  void UseHugePagesFrom(size_t offset) const;
  // Copies the 2 MiB from that offset, which are all in use, to a huge page.
  void CollapseToHugePage(size_t offset) const;
  // Gives back the whole system pages in this range, which then read as zero. False if the
  // system keeps them.
  bool Release(size_t offset, size_t bytes) const;

 private:
  void* mapped_;
  char* data_;
  size_t size_;
};

// An array in a Mapping, of a type for which all-zero bytes are a valid value.
template <typename T>
class SparseArray {
 public:
  explicit SparseArray(size_t size) : mapping_(size * sizeof(T)) {}

  T& operator[](size_t index) const { return reinterpret_cast<T*>(mapping_.data())[index]; }
  size_t size() const { return mapping_.size() / sizeof(T); }
  const Mapping& mapping() const { return mapping_; }

 private:
  Mapping mapping_;
};

}  // namespace base
}  // namespace sherwood
