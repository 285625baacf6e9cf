#include "protocol/execute/session_state.h"

#include <utility>

namespace sherwood::protocol {

std::function<void(std::string)> SessionState::DeferReply(DeferredReply::Write write) {
  auto waiting = std::make_unique<DeferredReply>(std::move(write));
  std::function<void(std::string)> completion = waiting->Completion(connection);
  job = std::move(waiting);
  return completion;
}

bool SessionState::Flush(ClientExpiry delay, OutputBuffer& output, DeferredReply::Write write) {
  if (service.cluster_router() != nullptr && service.options().flush_enabled) {
    service.cluster_router()->Flush({.delay = delay}, DeferReply(std::move(write)));
    return true;
  }
  if (!operations.Flush(delay)) return false;
  write("", output);
  return true;
}

}  // namespace sherwood::protocol
