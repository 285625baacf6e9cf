#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <string>

#include "protocol/execute/operations.h"
#include "protocol/execute/service.h"
#include "protocol/wire/deferred_reply.h"
#include "protocol/wire/job.h"

namespace sherwood::protocol {

// What one connection's commands work with and can change, in any protocol.
struct SessionState {
  enum class Ending : uint8_t { kNone, kQuit, kError };
  static constexpr size_t kAnyRoom = std::numeric_limits<size_t>::max();

  // Suspends the connection's commands until the returned function is called, on any thread.
  // `write` then turns that function's argument into the reply.
  std::function<void(std::string)> DeferReply(DeferredReply::Write write);
  // Flushes this server or its whole group. Now or later, `write` gets the error, or an empty
  // string on success. False if flushing is turned off.
  bool Flush(ClientExpiry delay, OutputBuffer& output, DeferredReply::Write write);

  bool room_is_limited() const { return room != kAnyRoom; }
  // What a job returns when its next value does not fit the room.
  NextStep AskForRoom(size_t value_bytes, const OutputBuffer& output) {
    needed_room = value_bytes;
    return output.empty() ? NextStep::kNeedsRoom : NextStep::kFlush;
  }

  Service& service;
  Operations& operations;
  ClientConnection& connection;
  bool authenticated = false;
  Ending ending = Ending::kNone;
  std::unique_ptr<Job> job;
  // See Session::ProcessWithin.
  size_t room = kAnyRoom;
  size_t needed_room = 0;
};

}  // namespace sherwood::protocol
