// Where a connection's input goes: into the worker's buffer if it can, into one of its own while a
// request is incomplete, and for a large value straight into the store.

#include <algorithm>
#include <utility>

#include "server/net/connection.h"
#include "server/net/worker.h"

namespace sherwood::server {
namespace {

// How far a client may write ahead of replies that it does not read yet.
constexpr size_t kMaxReadAheadBytes = 16 * kMiB;
// Copying less than this is cheaper than the system calls that avoid it.
constexpr size_t kLargeRestBytes = 64 * kKiB;

}  // namespace

// Returns all unconsumed input. It lies in input_ or, if that is empty, in the worker's buffer.
std::string_view Connection::Receive() {
  BufferBudget& budget = worker_.input_budget();
  const size_t held = input_.size();
  const size_t needed = std::max(wanted_bytes_, held + 1);

  if (needed <= kFreeBufferBytes) {
    std::span<char> shared = worker_.receive_buffer();
    // What comes here of a large value has to be copied on.
    if (std::exchange(sent_large_value_, false) || budget.spent()) {
      shared = shared.first(kFreeBufferBytes);
    }
    if (held > 0) {
      std::copy_n(input_.bytes().data(), held, shared.data());
      input_ = {};
    }
    return {shared.data(), held + ReceiveInto(shared.subspan(held))};
  }

  if (held + input_.room().size() < needed) {
    if (!budget.Admits(NextInputCapacity())) {
      Await(Awaiting::kInputBudget);
      return input_.bytes();
    }
    input_ = InputBuffer(budget, input_.bytes(), NextInputCapacity());
  }
  sent_large_value_ = wanted_bytes_ > worker_.receive_buffer().size();
  if (!ReceiveIntoStore()) input_.Extend(ReceiveInto(input_.room()));
  return input_.bytes();
}

// Such a rest is left in the socket until it is whole. That saves a turn for each packet, and the
// store can then take it without waiting on the client. With a charged buffer comes the timer that
// ends the wait.
bool Connection::AwaitsLargeRest() const {
  return missing_bytes() > kLargeRestBytes && input_.charged() &&
         next_ == protocol::Session::Next::kRead && !backlog_ && stream_.is_plain();
}

// The rest of a value has often arrived already. Taking it at once lets the next one have the same
// buffer, while that is still in the processor's cache.
bool Connection::ShouldReceiveAgain() const {
  return sends_much_ && wanted_bytes_ > std::max(input_.size(), kFreeBufferBytes) && !backlog_ &&
         awaiting_ == Awaiting::kNothing &&
         (!AwaitsLargeRest() || stream_.WaitingBytes() >= missing_bytes());
}

bool Connection::ReceiveIntoStore() {
  const size_t missing = missing_bytes();
  if (!AwaitsLargeRest() || stream_.WaitingBytes() < missing) return false;
  return session_.ReceiveIntoStore(
      input_.BytesWithRoom(missing), input_.size(), [&](std::span<const iovec> places) {
        // The bytes are there, so only a broken socket gives fewer.
        const bool whole = stream_.ReceiveScattered(places) == missing;
        input_.Extend(NoteReceived(whole ? std::optional(missing) : std::nullopt));
        worker_.counters().direct_sets.Add(whole ? 1 : 0);
        return whole;
      });
}

size_t Connection::NextInputCapacity() const {
  return wanted_bytes_ > input_.size() ? wanted_bytes_ : 2 * input_.size();
}

size_t Connection::ReceiveInto(std::span<char> room) { return NoteReceived(stream_.Receive(room)); }

size_t Connection::NoteReceived(std::optional<size_t> received) {
  input_ended_ = !received;
  sends_much_ = received >= IoBatch::kMaxBytes;
  worker_.counters().bytes_read.Add(received.value_or(0));
  NoteMoved(received.value_or(0));
  return received.value_or(0);
}

// A client may read nothing until it has written its whole batch. If we stopped reading because
// it does, each would wait for the other.
void Connection::ReadAhead() {
  if (input_.room().empty()) {
    const size_t capacity = std::max(2 * input_.size(), kFreeBufferBytes);
    const size_t granted = std::min(capacity, kMaxReadAheadBytes);
    reading_ahead_ = granted > input_.size() && worker_.input_budget().CanSpare(granted);
    if (!reading_ahead_) return;
    input_ = InputBuffer(worker_.input_budget(), input_.bytes(), granted);
  }
  const size_t received = ReceiveInto(input_.room());
  input_.Extend(received);
  if (received > 0 && next_ == protocol::Session::Next::kRead) runnable_ = true;
}

void Connection::KeepLeftover(std::string_view leftover) {
  if (leftover.empty()) {
    if (!input_.empty() || !input_.room().empty()) input_ = {};
    return;
  }
  // Stay in place while working through a long input, or while a large value is still arriving.
  if (!input_.empty() &&
      (next_ != protocol::Session::Next::kRead || leftover.size() == input_.size())) {
    input_.Consume(input_.size() - leftover.size());
    return;
  }
  BufferBudget& budget = worker_.input_budget();
  const size_t reserved = budget.Admits(wanted_bytes_) ? wanted_bytes_ : 0;
  input_ = InputBuffer(budget, leftover, std::max(leftover.size(), reserved));
}

}  // namespace sherwood::server
