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

// Calls use(codec, command) if the request parses as a command for `request.key`.
template <typename Use>
void WithCommand(const ForwardedRequest& request, SessionState& state, Use use) {
  const auto parse = [&](auto codec) {
    Command command;
    if (!codec.Parse(request.command, 0, command) || !HasKey(command.verb)) return;
    if (command.request.key.text != request.key) return;
    command.request.key = state.operations.accessor().MakeKey(request.key);
    use(codec, command);
  };
  if (request.command.empty()) return;
  if (static_cast<uint8_t>(request.command.front()) == binary::kRequestMagic) {
    parse(BinaryCodec(state));
  } else {
    parse(TextCodec(state));
  }
}

}  // namespace

ForwardedRequest MakeForwardedRequest(const Command& command, std::string_view sent, bool binary) {
  ForwardedRequest request{.key = std::string(command.request.key.text),
                           .access = AccessTypeOf(command)};
  // The space keeps a key that ends in a carriage return whole.
  if (!binary && command.verb == Verb::kGet) {
    request.command = fmt::format("{} {} \n", command.with_cas ? "gets" : "get", request.key);
  } else if (!binary && command.verb == Verb::kGetAndTouch) {
    request.command = fmt::format("{} {} {} \n", command.with_cas ? "gats" : "gat",
                                  command.request.expiry.value_or(0), request.key);
  } else {
    request.command = sent;
  }
  return request;
}

ForwardedReply RunForwardedRequest(const ForwardedRequest& request, uint64_t cas,
                                   SessionState& state, OutputBuffer& scratch) {
  ForwardedReply reply{.outcome = ForwardedReply::Outcome::kUnreachable};
  WithCommand(request, state, [&](auto& codec, Command& command) {
    if (request.max_value_bytes != ForwardedRequest::kAnySize) {
      const store::Hit hit =
          state.operations.accessor().Peek(command.request.key, store::Needs::kMetadata);
      if (hit && hit->value_bytes() > request.max_value_bytes) {
        reply = {.outcome = ForwardedReply::Outcome::kOverLimit,
                 .value_bytes = static_cast<uint32_t>(hit->value_bytes())};
        return;
      }
    }
    if (cas != 0) command.request.new_cas = cas;
    codec.Execute(command, scratch);
    reply = {};
    scratch.DrainInto(reply.bytes);
  });
  return reply;
}

std::string FailureReply(const ForwardedRequest& request, ForwardedReply::Outcome outcome,
                         SessionState& state) {
  OutputBuffer output;
  WithCommand(request, state, [&](const auto& codec, const Command& command) {
    codec.Fail(command, CauseOf(outcome), output);
  });
  std::string bytes;
  output.DrainInto(bytes);
  return bytes;
}

}  // namespace sherwood::protocol
