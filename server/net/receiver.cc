#include "server/net/receiver.h"

#include <algorithm>
#include <utility>

#include "server/net/worker.h"

namespace sherwood::server {
namespace {

// The most input that is buffered for a client that is not reading its replies.
constexpr size_t kMaxReadAheadBytes = 16 * kMiB;

}  // namespace

Receiver::Result Receiver::Receive(protocol::Session& session) {
  BufferBudget& budget = worker_.input_budget();
  const size_t held = buffer_.size();
  const size_t needed = std::max(wanted_bytes_, held + 1);
  if (needed <= kFreeBufferBytes) {
    std::span<char> shared = worker_.receive_buffer();
    // Read little if another large value is likely, as its start must be copied out of this
    // buffer, or if the budget has no room for leftover input.
    if (std::exchange(last_request_was_large_, false) || budget.spent()) {
      shared = shared.first(kFreeBufferBytes);
    }
    if (held > 0) {
      std::copy_n(buffer_.bytes().data(), held, shared.data());
      ReleaseBuffer();
    }
    return {.input = {shared.data(), held + ReceiveInto(shared.subspan(held))}};
  }
  if (held + buffer_.room().size() < needed && !Grow()) {
    return {.input = buffer_.bytes(), .needs_budget = true};
  }
  last_request_was_large_ = wanted_bytes_ > worker_.receive_buffer().size();
  if (!ReceiveIntoStore(session)) buffer_.Extend(ReceiveInto(buffer_.room()));
  return {.input = buffer_.bytes()};
}

// A waiting request is never closed, so in a gridlock some must pass the limit. One of known size
// then gets all that it needs, and never waits again. A line may have to grow many times, so only
// one line at a time passes.
bool Receiver::CanGrow() const {
  const BufferBudget& budget = worker_.input_budget();
  if (overdraft_ || budget.Admits(NextCapacity())) return true;
  return budget.IsGridlocked() && (knows_request_size() || !budget.overdraft_taken());
}

bool Receiver::Grow() {
  BufferBudget& budget = worker_.input_budget();
  if (!overdraft_ && !budget.Admits(NextCapacity())) {
    buffer_.MarkWaiting();
    if (!budget.IsGridlocked()) return false;
    if (!knows_request_size()) {
      overdraft_ = budget.TakeOverdraft();
      if (!overdraft_) return false;
    }
  }
  buffer_ = InputBuffer(budget, buffer_.bytes(), NextCapacity());
  return true;
}

void Receiver::ReleaseBuffer() {
  buffer_ = {};
  overdraft_.reset();
}

bool Receiver::ReceiveIntoStore(protocol::Session& session) {
  const size_t missing = missing_bytes();
  if (!HasLargeRemainder() || !stream_.HasWaiting(missing)) return false;
  return session.ReceiveIntoStore(
      buffer_.BytesWithRoom(missing), buffer_.size(), [&](std::span<const iovec> places) {
        // All the bytes have arrived, so a short read means that the socket failed.
        const bool whole = stream_.ReceiveScattered(places) == missing;
        buffer_.Extend(RecordRead(whole ? std::optional(missing) : std::nullopt));
        worker_.counters().direct_sets.Add(whole ? 1 : 0);
        return whole;
      });
}

size_t Receiver::RecordRead(std::optional<size_t> received) {
  ended_ = !received;
  last_read_was_large_ = received >= IoBatch::kMaxBytes;
  worker_.counters().bytes_read.Add(received.value_or(0));
  return received.value_or(0);
}

size_t Receiver::NextReadAheadCapacity() const {
  return std::clamp<size_t>(2 * buffer_.size(), kFreeBufferBytes, kMaxReadAheadBytes);
}

bool Receiver::CanGrowReadAhead() const {
  const size_t capacity = NextReadAheadCapacity();
  return capacity > buffer_.size() && worker_.input_budget().CanSpare(capacity);
}

size_t Receiver::ReadAhead() {
  if (buffer_.room().empty()) {
    can_read_ahead_ = CanGrowReadAhead();
    if (!can_read_ahead_) return 0;
    buffer_ = InputBuffer(worker_.input_budget(), buffer_.bytes(), NextReadAheadCapacity());
  }
  const size_t received = ReceiveInto(buffer_.room());
  buffer_.Extend(received);
  return received;
}

void Receiver::KeepLeftover(std::string_view leftover, bool awaits_input) {
  if (leftover.empty()) {
    if (!buffer_.empty() || !buffer_.room().empty()) ReleaseBuffer();
    return;
  }
  // Avoid a copy while the session works through a long input, or a large value is still arriving.
  if (!buffer_.empty() && (!awaits_input || leftover.size() == buffer_.size())) {
    buffer_.Consume(buffer_.size() - leftover.size());
    return;
  }
  BufferBudget& budget = worker_.input_budget();
  const size_t reserved = budget.Admits(wanted_bytes_) ? wanted_bytes_ : 0;
  buffer_ = InputBuffer(budget, leftover, std::max(leftover.size(), reserved));
  if (!buffer_.charged()) overdraft_.reset();
}

}  // namespace sherwood::server
