#pragma once

#include <atomic>
#include <cstdint>

namespace sherwood {
inline namespace base {

// A count that one thread at a time changes and any thread may read. It costs a plain add.
class Counter {
 public:
  void Add(uint64_t amount = 1) { Set(value() + amount); }
  void Subtract(uint64_t amount = 1) { Set(value() - amount); }
  void Set(uint64_t value) { value_.store(value, std::memory_order_relaxed); }
  uint64_t value() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<uint64_t> value_{0};
};

}  // namespace base
}  // namespace sherwood
