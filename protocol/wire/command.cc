#include "protocol/wire/command.h"

namespace sherwood::protocol {

AccessType AccessTypeOf(const Command& command) {
  const Request& request = command.request;
  switch (command.verb) {
    case Verb::kGet:
    case Verb::kMetaDebug:
      return AccessType::kRead;
    case Verb::kMetaGet:
      return request.expiry || request.create || request.refresh_before ? AccessType::kChange
                                                                        : AccessType::kRead;
    case Verb::kStore:
    case Verb::kMetaStore: {
      const bool plain = request.mode == StoreMode::kSet && !request.if_cas &&
                         request.new_cas == 0 && !request.invalidate && !request.too_large;
      return plain ? AccessType::kSet : AccessType::kChange;
    }
    default:
      return AccessType::kChange;
  }
}

bool ShowsValue(const Command& command) {
  return command.verb == Verb::kGet || command.verb == Verb::kGetAndTouch ||
         (command.verb == Verb::kMetaGet && command.with_value);
}

bool NeedsValue(const Command& command) {
  if (command.verb == Verb::kStore || command.verb == Verb::kMetaStore)
    return Joins(command.request.mode);
  return ShowsValue(command) || command.verb == Verb::kArithmetic ||
         command.verb == Verb::kMetaArithmetic;
}

}  // namespace sherwood::protocol
