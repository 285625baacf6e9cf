#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <string_view>

#include "protocol/session.h"
#include "server/net/input_buffer.h"
#include "server/net/stream.h"

namespace sherwood::server {

class Worker;

// The input side of a Connection: reads the socket, and holds the bytes that the session has not
// consumed yet. Bytes go to one of three places:
// - the worker's buffer, while the request is small;
// - a buffer of this connection's own, for a large request and for input left over after an event;
// - straight into the store, for the remainder of a large value that has arrived in full.
//
// The Connection decides when to read. Used only on its worker's thread.
class Receiver {
 public:
  struct Result {
    // All unconsumed input. It may lie in the worker's buffer, so pass what the session leaves of
    // it to KeepLeftover before another connection runs.
    std::string_view input;
    // Nothing was read, because the input budget does not admit the buffer that the request needs.
    bool needs_budget = false;
  };

  Receiver(Worker& worker, Stream& stream) : worker_(worker), stream_(stream) {}

  // Reads once. Call it only while `session` waits for input and has no unsent replies. If the
  // value went into the store, the next call on `session` must be Process with the result's input.
  Result Receive(protocol::Session& session);
  // Reads while replies are unsent, and returns the number of bytes. A client may write its whole
  // pipeline before it reads a reply, so not reading would deadlock with it.
  size_t ReadAhead();
  // Lets ReadAhead try again after it ran out of room.
  void ResumeReadAhead() { can_read_ahead_ = true; }
  // Whether ReadAhead could have a larger buffer now.
  bool CanGrowReadAhead() const;
  // After `needs_budget`: whether Receive could have its buffer now.
  bool CanGrow() const;
  // Records the outcome of a read, also of one that IoBatch made, and returns the number of bytes.
  size_t RecordRead(std::optional<size_t> received);

  // Holds on to the input that the session did not consume. `awaits_input` is whether the session
  // stopped because it needs more.
  void KeepLeftover(std::string_view leftover, bool awaits_input);

  // The full size of the partly received request, as the session reports it. 0 if unknown.
  size_t wanted_bytes() const { return wanted_bytes_; }
  void set_wanted_bytes(size_t bytes) { wanted_bytes_ = bytes; }
  size_t missing_bytes() const { return wanted_bytes_ - std::min(wanted_bytes_, buffer_.size()); }

  // Whether the rest of the request should stay in the socket until all of it is there. That saves
  // a wake-up for each packet, and the store can then read it without waiting for the client. It
  // requires a charged buffer, because only then does the worker's review timer end the wait.
  bool HasLargeRemainder() const {
    return missing_bytes() > kLargeRemainderBytes && buffer_.charged() && stream_.is_plain();
  }
  // Whether the last read was large and still left a large request incomplete.
  bool InLargeRequest() const {
    return last_read_was_large_ && wanted_bytes_ > std::max(buffer_.size(), kFreeBufferBytes);
  }

  const InputBuffer& buffer() const { return buffer_; }
  // The client closed its side, or the socket failed.
  bool ended() const { return ended_; }
  bool can_read_ahead() const { return can_read_ahead_; }
  // At least IoBatch::kMaxBytes.
  bool last_read_was_large() const { return last_read_was_large_; }

 private:
  // Below this size, a copy is cheaper than the system calls that avoid it.
  static constexpr size_t kLargeRemainderBytes = 64 * kKiB;

  // A line's length is not known until its end arrives.
  bool knows_request_size() const { return wanted_bytes_ > buffer_.size(); }
  // The sizes of the buffers that Receive and ReadAhead allocate when the present one is too small.
  size_t NextCapacity() const { return knows_request_size() ? wanted_bytes_ : 2 * buffer_.size(); }
  size_t NextReadAheadCapacity() const;
  // False if the request must wait for the budget.
  bool Grow();
  void ReleaseBuffer();

  // False if it did not use the store, and the caller must read into the buffer.
  bool ReceiveIntoStore(protocol::Session& session);
  size_t ReceiveInto(std::span<char> room) { return RecordRead(stream_.Receive(room)); }

  Worker& worker_;
  Stream& stream_;
  InputBuffer buffer_;
  BufferBudget::Overdraft overdraft_;  // held only with a charged buffer
  size_t wanted_bytes_ = 0;
  bool ended_ = false;
  bool can_read_ahead_ = true;
  bool last_read_was_large_ = false;
  bool last_request_was_large_ = false;  // larger than the worker's buffer
};

}  // namespace sherwood::server
