#pragma once

#include <cstdint>
#include <string_view>

#include "protocol/host.h"
#include "protocol/output_buffer.h"
#include "protocol/service.h"

namespace sherwood {

// One connection's conversation, in whichever protocol its first byte shows. Used by one thread.
class Session {
 public:
  enum class Next : uint8_t {
    kRead,   // all that could be done is done: call again with more input
    kFlush,  // much output waits, or a slice of a long job is done: send, then call again
    kWait,   // an operation finishes later: send, and call again on the Link's waker
    kClose,  // send, then close
  };
  struct Progress {
    Next next = Next::kRead;
    // The caller drops these bytes, and passes the rest again at the front of the next input.
    size_t consumed = 0;
    // With kRead: the size that the remaining input must reach to be of use, or 0 if unknown.
    size_t wanted = 0;
  };

  Session(WorkerContext& context, Link& link);
  ~Session();

  // Runs the complete commands in `input`, in order, and appends their replies. `input` may be
  // empty. The session keeps no pointer to either, and bounds what it leaves unconsumed.
  Progress Process(std::string_view input, OutputBuffer& output);

  // True for a watcher. It stays at kRead, its waker fires when there are lines to send, and it
  // is never idle.
  bool watching() const;
};

}  // namespace sherwood
