#include "store/flash/io_queue.h"

#include <cstdlib>
#include <new>

namespace sherwood::store {

std::shared_ptr<char> AllocateAligned(size_t bytes, size_t alignment) {
  void* const memory = std::aligned_alloc(alignment, RoundUp(bytes, alignment));
  if (memory == nullptr) throw std::bad_alloc();
  return {static_cast<char*>(memory), std::free};
}

}  // namespace sherwood::store
