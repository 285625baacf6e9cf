#pragma once

#include <sys/uio.h>

#include <charconv>
#include <compare>
#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "store/memory/item_view.h"

namespace sherwood::protocol {

// Replies waiting to be sent: copied bytes, with pinned values between them. Not thread-safe.
// It keeps its memory when drained, so a worker can use one for all its connections.
class OutputBuffer {
 public:
  // A session stops adding replies once this much waits.
  static constexpr size_t kFullBytes = 256 * kKiB;

  // The pinned part of one value. It is equal in all buffers that pin that value.
  struct PinnedValue {
    uintptr_t address = 0;
    size_t bytes = 0;

    auto operator<=>(const PinnedValue&) const = default;
  };

  OutputBuffer() = default;
  OutputBuffer(OutputBuffer&& other) noexcept { Swap(other); }
  OutputBuffer& operator=(OutputBuffer&& other) noexcept;

  // Reserves that many bytes at the end. Write there, then Commit the end of what you wrote.
  char* Reserve(size_t bytes) {
    if (capacity_ - end_ < bytes) Grow(bytes);
    return bytes_.get() + end_;
  }
  void Commit(const char* end) { end_ = static_cast<size_t>(end - bytes_.get()); }

  void Append(std::string_view bytes);
  void AppendLine(std::string_view line);
  // Copies a small value, and pins most of a large one.
  void AppendValue(const store::ItemView& item) {
    const size_t front_bytes = item.front_bytes();
    item.CopyFront(Reserve(front_bytes));
    end_ += front_bytes;
    if (front_bytes != item.value_bytes()) AppendPinned(item.PinRest());
  }

  size_t size() const { return end_ - begin_ + pinned_bytes_; }
  bool empty() const { return size() == 0; }
  bool full() const { return size() >= kFullBytes; }
  // The part of size() that lies in pinned values, and those values.
  size_t pinned_bytes() const { return pinned_bytes_; }
  std::vector<PinnedValue> PinnedValues() const;
  // The memory that the buffer holds.
  size_t capacity() const { return capacity_; }

  // Describes the front of the buffer in `vectors`, and returns how many it filled.
  size_t Gather(std::span<iovec> vectors) const;
  // Drops what was appended since it had that size. None of that may be pinned.
  void TruncateTo(size_t bytes) { end_ -= size() - bytes; }
  // Drops that many bytes from the front.
  void Consume(size_t bytes);
  // Copies what is left to the end of `to`, and releases every pin.
  void DrainInto(OutputBuffer& to);
  void DrainInto(std::string& to);
  // Moves what is left to a new buffer, which takes over the pins of PinnedValues.
  OutputBuffer TakeWithPins();

 private:
  // Pinned bytes that go out before the copied byte at `offset`.
  struct Splice {
    size_t offset = 0;
    std::string_view bytes;
  };

  struct Pin {
    store::PinnedPages pages;
    PinnedValue value;
    size_t splices_end = 0;  // the index after that of its last splice
  };

  void Swap(OutputBuffer& other) noexcept;
  void Grow(size_t bytes);
  void AppendPinned(store::PinnedPages pages);

  std::unique_ptr<char[]> bytes_;
  size_t capacity_ = 0;
  size_t begin_ = 0;
  size_t end_ = 0;
  std::vector<Splice> splices_;
  size_t next_splice_ = 0;
  size_t pinned_bytes_ = 0;
  std::vector<Pin> pins_;
};

// These write into reserved room, and return the end of what they wrote.

inline constexpr size_t kMaxDigits = 20;

inline char* Put(char* to, std::string_view text) {
  std::memcpy(to, text.data(), text.size());
  return to + text.size();
}

inline char* PutNumber(char* to, uint64_t number) {
  if (number >= 10) return std::to_chars(to, to + kMaxDigits, number).ptr;
  *to = static_cast<char>('0' + number);
  return to + 1;
}

inline void OutputBuffer::Append(std::string_view bytes) {
  if (!bytes.empty()) Commit(Put(Reserve(bytes.size()), bytes));
}

inline void OutputBuffer::AppendLine(std::string_view line) {
  Commit(Put(Put(Reserve(line.size() + 2), line), "\r\n"));
}

}  // namespace sherwood::protocol
