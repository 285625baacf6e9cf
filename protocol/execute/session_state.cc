#include "protocol/execute/session_state.h"

#include <utility>

namespace sherwood::protocol {

std::function<void(std::string)> SessionState::AwaitAnswer(DeferredReply::Write write) {
  auto waiting = std::make_unique<DeferredReply>(std::move(write));
  std::function<void(std::string)> answerer = waiting->Answerer(link);
  job = std::move(waiting);
  return answerer;
}

bool SessionState::Flush(ClientExpiry delay, OutputBuffer& output, DeferredReply::Write write) {
  if (service.relay() != nullptr && service.options().flush_enabled) {
    service.relay()->Flush({.delay = delay}, AwaitAnswer(std::move(write)));
    return true;
  }
  if (!operations.Flush(delay)) return false;
  write("", output);
  return true;
}

}  // namespace sherwood::protocol
