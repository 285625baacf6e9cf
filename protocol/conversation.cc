#include "protocol/conversation.h"

#include <utility>

namespace sherwood {

std::function<void(std::string)> Conversation::AwaitAnswer(ReplyJob::Write write) {
  auto waiting = std::make_unique<ReplyJob>(std::move(write));
  std::function<void(std::string)> answerer = waiting->Answerer(link);
  job = std::move(waiting);
  return answerer;
}

bool Conversation::Flush(ClientExpiry delay, OutputBuffer& output, ReplyJob::Write write) {
  if (service.relay() != nullptr && service.options().flush_enabled) {
    service.relay()->Flush({.delay = delay}, AwaitAnswer(std::move(write)));
    return true;
  }
  if (!operations.Flush(delay)) return false;
  write("", output);
  return true;
}

}  // namespace sherwood
