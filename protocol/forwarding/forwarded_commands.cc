#include "protocol/forwarding/forwarded_commands.h"

#include <fmt/format.h>

#include "protocol/binary/binary_codec.h"
#include "protocol/binary/binary_packet.h"
#include "protocol/text/text_codec.h"

namespace sherwood::protocol {
namespace {

std::string_view CauseOf(ForwardedReply::Outcome outcome) {
  if (outcome == ForwardedReply::Outcome::kUnknown) {
    return "the key's home did not answer; the outcome is unknown";
  }
  if (outcome == ForwardedReply::Outcome::kBusy) {
    return "too many commands wait for the key's home; nothing was changed";
  }
  return "the key's home is unreachable; nothing was changed";
}

// Calls use(dialect, command) if the errand holds a command for its key.
template <typename Use>
void WithCommand(const ForwardedRequest& errand, SessionState& conversation, Use use) {
  const auto parse = [&](auto dialect) {
    Command command;
    if (!dialect.Parse(errand.command, 0, command) || !HasKey(command.verb)) return;
    if (command.request.key.text != errand.key) return;
    command.request.key = conversation.operations.accessor().MakeKey(errand.key);
    use(dialect, command);
  };
  if (errand.command.empty()) return;
  if (static_cast<uint8_t>(errand.command.front()) == binary::kRequestMagic) {
    parse(BinaryCodec(conversation));
  } else {
    parse(TextCodec(conversation));
  }
}

}  // namespace

ForwardedRequest MakeErrand(const Command& command, std::string_view sent, bool binary) {
  ForwardedRequest errand{.key = std::string(command.request.key.text),
                          .intent = IntentOf(command)};
  // The space keeps a key that ends in a carriage return whole.
  if (!binary && command.verb == Verb::kGet) {
    errand.command = fmt::format("{} {} \n", command.with_cas ? "gets" : "get", errand.key);
  } else if (!binary && command.verb == Verb::kGetAndTouch) {
    errand.command = fmt::format("{} {} {} \n", command.with_cas ? "gats" : "gat",
                                 command.request.expiry.value_or(0), errand.key);
  } else {
    errand.command = sent;
  }
  return errand;
}

ForwardedReply RunErrand(const ForwardedRequest& errand, uint64_t cas, SessionState& conversation,
                         OutputBuffer& scratch) {
  ForwardedReply reply{.outcome = ForwardedReply::Outcome::kUnreachable};
  WithCommand(errand, conversation, [&](auto& dialect, Command& command) {
    if (errand.max_value_bytes != ForwardedRequest::kAnySize) {
      const store::Hit hit = conversation.operations.accessor().Peek(command.request.key);
      if (hit && hit->value_bytes() > errand.max_value_bytes) {
        reply = {.outcome = ForwardedReply::Outcome::kOverLimit,
                 .value_bytes = static_cast<uint32_t>(hit->value_bytes())};
        return;
      }
    }
    if (cas != 0) command.request.new_cas = cas;
    dialect.Execute(command, scratch);
    reply = {};
    scratch.DrainInto(reply.bytes);
  });
  return reply;
}

std::string FailureReply(const ForwardedRequest& errand, ForwardedReply::Outcome outcome,
                         SessionState& conversation) {
  OutputBuffer output;
  WithCommand(errand, conversation, [&](const auto& dialect, const Command& command) {
    dialect.Fail(command, CauseOf(outcome), output);
  });
  std::string bytes;
  output.DrainInto(bytes);
  return bytes;
}

}  // namespace sherwood::protocol
