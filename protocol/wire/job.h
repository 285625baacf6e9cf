#pragma once

#include <cstdint>
#include <optional>

#include "protocol/wire/output_buffer.h"

namespace sherwood::protocol {

// What a session needs of its connection next.
enum class NextStep : uint8_t {
  kRead,   // all that could be done is done: call again with more input
  kFlush,  // much output waits, or a slice of a long job is done: send, then call again
  kWait,   // an operation finishes later: send, and call again on the connection's waker
  kClose,  // send, then close
  // Only from Session::ProcessWithin: there is no output, and the next value needs more room
  kNeedsRoom,
};

// A command whose reply comes later or in slices. The connection's next command waits for it, which
// keeps the order. Used by the connection's thread.
class Job {
 public:
  virtual ~Job() = default;

  // Appends as much of the reply as is ready. Returns nullopt once the reply is complete. A job
  // that returns kRead never ends, and the connection's input is discarded.
  virtual std::optional<NextStep> Continue(OutputBuffer& output) = 0;
};

}  // namespace sherwood::protocol
