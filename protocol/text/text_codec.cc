#include "protocol/text/text_codec.h"

#include "protocol/meta/meta_reply.h"
#include "protocol/text/server_commands.h"

namespace sherwood::protocol {
namespace {

constexpr size_t kMaxValueLineBytes = kMaxKeyBytes + 4 * kMaxDigits;

bool IsMeta(Verb verb) { return verb >= Verb::kMetaGet && verb <= Verb::kMetaDebug; }

bool IsError(Status status) {
  return status == Status::kNotNumeric || status == Status::kTooLarge ||
         status == Status::kNoMemory;
}

std::string_view LineFor(Verb verb, Status status) {
  switch (status) {
    case Status::kDone:
      if (verb == Verb::kStore) return "STORED";
      return verb == Verb::kDelete ? "DELETED" : "TOUCHED";
    case Status::kNotFound:
      return "NOT_FOUND";
    case Status::kNotStored:
      return "NOT_STORED";
    case Status::kCasMismatch:
      return "EXISTS";
    case Status::kNotNumeric:
      return "CLIENT_ERROR cannot increment or decrement non-numeric value";
    case Status::kTooLarge:
      return "SERVER_ERROR object too large for cache";
    case Status::kNoMemory:
      break;
  }
  const bool storing = verb == Verb::kStore || verb == Verb::kMetaStore;
  return storing ? "SERVER_ERROR out of memory storing object" : "SERVER_ERROR out of memory";
}

}  // namespace

inline void TextCodec::WriteValue(const Command& command, const store::ItemView& item,
                                  OutputBuffer& output) const {
  char* to = Put(Put(output.Reserve(kMaxValueLineBytes), "VALUE "), command.request.key.text);
  to = PutNumber(Put(to, " "), item.flags());
  to = PutNumber(Put(to, " "), item.value_bytes());
  if (command.with_cas) to = PutNumber(Put(to, " "), state_.operations.CasOf(item));
  output.Commit(Put(to, "\r\n"));
  output.AppendValue(item);
  output.Append("\r\n");
}

void TextCodec::WriteResult(const Command& command, const Result& result,
                            OutputBuffer& output) const {
  const bool meta = IsMeta(command.verb);
  if (meta && !IsError(result.status)) {
    WriteMetaResult(command, result, state_.operations.now(), output);
  } else if (command.quiet && !meta) {
    return;
  } else if (command.verb == Verb::kArithmetic && result.status == Status::kDone) {
    output.Commit(Put(PutNumber(output.Reserve(kMaxDigits + 2), result.number), "\r\n"));
  } else {
    output.AppendLine(LineFor(command.verb, result.status));
  }
}

void TextCodec::Execute(const Command& command, OutputBuffer& output) {
  if (command.verb != Verb::kGet) {
    ExecuteOther(command, output);
    return;
  }
  state_.operations.Get(command.request.key,
                        [&](const store::ItemView& item) { WriteValue(command, item, output); });
  if (command.line_left == 0) output.Append("END\r\n");
}

void TextCodec::ExecuteOther(const Command& command, OutputBuffer& output) {
  Operations& operations = state_.operations;
  const Request& request = command.request;
  switch (command.verb) {
    case Verb::kStore:
    case Verb::kMetaStore:
      WriteResult(command, operations.Store(request), output);
      break;
    case Verb::kArithmetic:
    case Verb::kMetaArithmetic:
      WriteResult(command, operations.Arithmetic(request), output);
      break;
    case Verb::kDelete:
    case Verb::kMetaDelete:
      WriteResult(command, operations.Delete(request, IsMeta(command.verb) ? "md" : "delete"),
                  output);
      break;
    case Verb::kGetAndTouch:
      operations.Touch(request, store::Needs::kValue,
                       [&](const store::ItemView& item) { WriteValue(command, item, output); });
      if (command.line_left == 0) output.Append("END\r\n");
      break;
    case Verb::kTouch: {
      const bool hit =
          operations.Touch(request, store::Needs::kMetadata, [](const store::ItemView&) {});
      WriteResult(command, {.status = hit ? Status::kDone : Status::kNotFound}, output);
      break;
    }
    case Verb::kMetaGet: {
      const Seconds now = operations.now();
      const auto show = [&](const store::ItemView& item, const Result& result) {
        WriteMetaHit(command, item, result, now, output);
      };
      const store::Needs needs =
          command.with_value ? store::Needs::kValue : store::Needs::kMetadata;
      if (!operations.Fetch(request, needs, show)) WriteMetaMiss(command, output);
      break;
    }
    case Verb::kMetaDebug: {
      const Seconds now = operations.now();
      const auto show = [&](const store::ItemView& item) {
        WriteMetaDebug(command, item, operations.CasOf(item), now,
                       operations.accessor().store().IdleSeconds(item), output);
      };
      if (!operations.Inspect(request.key, show)) output.AppendLine("EN");
      break;
    }
    case Verb::kAnswer:
      if (!command.quiet) output.AppendLine(command.text);
      break;
    case Verb::kServer:
      RunServerCommand(command.text, state_, output);
      break;
    case Verb::kLogin:
      output.AppendLine(Login(command.text));
      break;
    default:
      if (!command.text.empty()) output.AppendLine(command.text);
      state_.ending = SessionState::Ending::kError;
  }
}

void TextCodec::Fail(const Command& command, std::string_view cause, OutputBuffer& output) {
  if (command.verb == Verb::kGet || command.verb == Verb::kGetAndTouch) {
    if (command.line_left == 0) output.Append("END\r\n");
  } else if (command.verb == Verb::kMetaGet) {
    WriteMetaMiss(command, output);
  } else if (command.verb == Verb::kMetaDebug) {
    output.AppendLine("EN");
  } else if (!command.quiet || IsMeta(command.verb)) {
    output.Append("SERVER_ERROR ");
    output.AppendLine(cause);
  }
}

std::string_view TextCodec::Login(std::string_view credentials) {
  const size_t space = credentials.find(' ');
  if (space == std::string_view::npos) return "CLIENT_ERROR bad authentication token format";
  const PasswordChecker* passwords = state_.service.options().passwords;
  state_.authenticated = passwords != nullptr && passwords->Accepts(credentials.substr(0, space),
                                                                    credentials.substr(space + 1));
  state_.operations.recorder().Login(state_.authenticated);
  return state_.authenticated ? "STORED" : "CLIENT_ERROR authentication failure";
}

}  // namespace sherwood::protocol
