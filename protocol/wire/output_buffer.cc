#include "protocol/wire/output_buffer.h"

#include <algorithm>
#include <array>
#include <utility>

// Splices from next_splice_ on are not empty, and their offsets rise from begin_ to end_.

namespace sherwood::protocol {
namespace {

constexpr size_t kInitialCapacity = 4 * kKiB;

iovec Describe(std::string_view bytes) { return {const_cast<char*>(bytes.data()), bytes.size()}; }

}  // namespace

OutputBuffer& OutputBuffer::operator=(OutputBuffer&& other) noexcept {
  OutputBuffer taken(std::move(other));
  Swap(taken);
  return *this;
}

void OutputBuffer::Swap(OutputBuffer& other) noexcept {
  std::swap(bytes_, other.bytes_);
  std::swap(capacity_, other.capacity_);
  std::swap(begin_, other.begin_);
  std::swap(end_, other.end_);
  std::swap(splices_, other.splices_);
  std::swap(next_splice_, other.next_splice_);
  std::swap(pinned_bytes_, other.pinned_bytes_);
  std::swap(pins_, other.pins_);
}

void OutputBuffer::Grow(size_t bytes) {
  const size_t kept = end_ - begin_;
  const size_t capacity = std::max({kInitialCapacity, kept + bytes, kept * 2});
  auto larger = std::make_unique_for_overwrite<char[]>(capacity);
  std::copy_n(bytes_.get() + begin_, kept, larger.get());
  for (Splice& splice : std::span(splices_).subspan(next_splice_)) splice.offset -= begin_;
  bytes_ = std::move(larger);
  capacity_ = capacity;
  begin_ = 0;
  end_ = kept;
}

void OutputBuffer::AppendPinned(store::PinnedPages pages) {
  std::string_view run = pages.Next();
  PinnedValue value{.address = reinterpret_cast<uintptr_t>(run.data())};
  for (; !run.empty(); run = pages.Next()) {
    splices_.push_back({end_, run});
    value.bytes += run.size();
  }
  pinned_bytes_ += value.bytes;
  pins_.push_back({std::move(pages), value, splices_.size()});
}

std::vector<OutputBuffer::PinnedValue> OutputBuffer::PinnedValues() const {
  std::vector<PinnedValue> values;
  for (const Pin& pin : pins_) {
    if (pin.splices_end > next_splice_) values.push_back(pin.value);
  }
  return values;
}

OutputBuffer OutputBuffer::TakeWithPins() {
  OutputBuffer taken;
  taken.Append({bytes_.get() + begin_, end_ - begin_});
  for (const Splice& splice : std::span(splices_).subspan(next_splice_)) {
    taken.splices_.push_back({splice.offset - begin_, splice.bytes});
  }
  for (Pin& pin : pins_) {
    if (pin.splices_end <= next_splice_) continue;
    taken.pins_.push_back({std::move(pin.pages), pin.value, pin.splices_end - next_splice_});
  }
  taken.pinned_bytes_ = pinned_bytes_;
  Consume(size());
  return taken;
}

size_t OutputBuffer::Gather(std::span<iovec> vectors) const {
  size_t count = 0;
  size_t offset = begin_;
  size_t splice = next_splice_;
  while (count < vectors.size()) {
    const bool spliced = splice < splices_.size();
    const size_t stop = spliced ? splices_[splice].offset : end_;
    if (offset < stop) {
      vectors[count++] = Describe({bytes_.get() + offset, stop - offset});
      offset = stop;
    } else if (spliced) {
      vectors[count++] = Describe(splices_[splice++].bytes);
    } else {
      break;
    }
  }
  return count;
}

void OutputBuffer::Consume(size_t bytes) {
  while (next_splice_ < splices_.size()) {
    Splice& splice = splices_[next_splice_];
    const size_t copied = std::min(bytes, splice.offset - begin_);
    const size_t pinned = std::min(bytes - copied, splice.bytes.size());
    begin_ += copied;
    splice.bytes.remove_prefix(pinned);
    pinned_bytes_ -= pinned;
    bytes -= copied + pinned;
    if (!splice.bytes.empty()) return;
    ++next_splice_;
  }
  splices_.clear();
  next_splice_ = 0;
  pins_.clear();
  begin_ += bytes;
  if (begin_ == end_) begin_ = end_ = 0;
}

void OutputBuffer::DrainInto(OutputBuffer& to) {
  to.Reserve(size());
  std::array<iovec, 16> vectors;
  while (!empty()) {
    size_t bytes = 0;
    for (const iovec& run : std::span(vectors).first(Gather(vectors))) {
      to.Append({static_cast<const char*>(run.iov_base), run.iov_len});
      bytes += run.iov_len;
    }
    Consume(bytes);
  }
}

void OutputBuffer::DrainInto(std::string& to) {
  for (iovec run{}; Gather({&run, 1}) == 1; Consume(run.iov_len)) {
    to.append(static_cast<const char*>(run.iov_base), run.iov_len);
  }
}

}  // namespace sherwood::protocol
