#pragma once

#include <functional>
#include <memory>
#include <string>

#include "protocol/job.h"
#include "protocol/operations.h"
#include "protocol/reply_job.h"
#include "protocol/service.h"

namespace sherwood {

// What one connection's commands work with and can change, in any protocol.
struct Conversation {
  enum class Ending : uint8_t { kNone, kQuit, kError };

  // Holds the next command back until the result has been called, on any thread.
  std::function<void(std::string)> AwaitAnswer(ReplyJob::Write write);
  // Flushes this server or its whole group. Now or later, `write` gets what went wrong, or nothing.
  // False if flushing is turned off.
  bool Flush(ClientExpiry delay, OutputBuffer& output, ReplyJob::Write write);

  Service& service;
  Operations& operations;
  Link& link;
  bool authenticated = false;
  Ending ending = Ending::kNone;
  std::unique_ptr<Job> job;
};

}  // namespace sherwood
