#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <string_view>

#include "server/net/buffer_budget.h"

namespace sherwood::server {

// Received bytes that the session has not consumed yet, with a fixed amount of room after them. A
// default one holds no memory. Not thread-safe.
class InputBuffer {
 public:
  InputBuffer() = default;
  // Copies `bytes`, which must fit in `capacity`.
  InputBuffer(BufferBudget& budget, std::string_view bytes, size_t capacity)
      : charge_(budget, capacity),
        memory_(std::make_unique_for_overwrite<char[]>(capacity)),
        end_(bytes.size()),
        capacity_(capacity) {
    std::copy_n(bytes.data(), bytes.size(), memory_.get());
  }

  std::string_view bytes() const { return {memory_.get() + begin_, size()}; }
  size_t size() const { return end_ - begin_; }
  bool empty() const { return begin_ == end_; }
  bool charged() const { return charge_.bytes() > 0; }
  void MarkWaiting() { charge_.MarkWaiting(); }

  std::span<char> room() { return {memory_.get() + end_, capacity_ - end_}; }
  std::span<char> BytesWithRoom(size_t room) { return {memory_.get() + begin_, size() + room}; }
  // Appends the first `bytes` of room(), which the caller has filled.
  void Extend(size_t bytes) { end_ += bytes; }
  void Consume(size_t bytes) { begin_ += bytes; }

 private:
  BufferBudget::Charge charge_;
  std::unique_ptr<char[]> memory_;
  size_t begin_ = 0;
  size_t end_ = 0;
  size_t capacity_ = 0;
};

}  // namespace sherwood::server
