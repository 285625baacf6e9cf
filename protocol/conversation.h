#pragma once

#include <memory>

#include "protocol/job.h"
#include "protocol/operations.h"
#include "protocol/service.h"

namespace sherwood {

// What one connection's commands work with and can change, in any protocol.
struct Conversation {
  enum class Ending : uint8_t { kNone, kQuit, kError };

  Service& service;
  Operations& operations;
  Link& link;
  bool authenticated = false;
  Ending ending = Ending::kNone;
  std::unique_ptr<Job> job;
};

}  // namespace sherwood
