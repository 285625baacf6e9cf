#include "protocol/binary/binary_codec.h"

#include <array>

#include "protocol/binary/binary_packet.h"
#include "protocol/execute/item_listing.h"
#include "protocol/stats/stats_report.h"

namespace sherwood::protocol {
namespace {

using binary::Header;
using binary::Save;

// What a reply repeats of its request.
struct Echo {
  explicit Echo(const Command& command) : opcode(command.opcode), opaque(command.opaque) {}

  uint8_t opcode;
  uint32_t opaque;
};

struct Packet {
  uint16_t status = binary::kSuccess;
  std::string_view key;
  std::string_view value;
  uint64_t cas = 0;
};

char* PutHeader(char* to, Echo echo, const Packet& packet, uint8_t extras_bytes,
                size_t value_bytes) {
  const size_t body_bytes = extras_bytes + packet.key.size() + value_bytes;
  return Save(to, Header{.magic = binary::kResponseMagic,
                         .opcode = echo.opcode,
                         .key_bytes = htobe16(static_cast<uint16_t>(packet.key.size())),
                         .extras_bytes = extras_bytes,
                         .data_type = 0,
                         .status = htobe16(packet.status),
                         .body_bytes = htobe32(static_cast<uint32_t>(body_bytes)),
                         .opaque = echo.opaque,
                         .cas = htobe64(packet.cas)});
}

void Write(Echo echo, const Packet& packet, OutputBuffer& output) {
  output.Commit(PutHeader(output.Reserve(sizeof(Header)), echo, packet, 0, packet.value.size()));
  output.Append(packet.key);
  output.Append(packet.value);
}

std::string_view Describe(uint16_t status) {
  switch (status) {
    case binary::kNotFound:
      return "Not found";
    case binary::kExists:
      return "Data exists for key.";
    case binary::kTooLarge:
      return "Too large.";
    case binary::kInvalid:
      return "Invalid arguments";
    case binary::kNotStored:
      return "Not stored.";
    case binary::kNotNumeric:
      return "Non-numeric server-side value for incr or decr";
    case binary::kAuthError:
      return "Auth failure.";
    case binary::kUnknownOpcode:
      return "Unknown command";
    case binary::kNoMemory:
      return "Out of memory allocating item";
    default:
      return "";
  }
}

void WriteStatus(const Command& command, uint16_t status, OutputBuffer& output) {
  if (status == binary::kSuccess && command.quiet) return;
  Write(Echo(command), {.status = status, .value = Describe(status)}, output);
}

void WriteMiss(const Command& command, OutputBuffer& output) {
  if (command.quiet) return;
  if (command.with_key) {
    Write(Echo(command), {.status = binary::kNotFound, .key = command.request.key.text}, output);
  } else {
    WriteStatus(command, binary::kNotFound, output);
  }
}

uint16_t FailureOf(Status status, StoreMode mode) {
  switch (status) {
    case Status::kNotStored:
      if (mode == StoreMode::kAdd) return binary::kExists;
      return mode == StoreMode::kReplace ? binary::kNotFound : binary::kNotStored;
    case Status::kCasMismatch:
      return binary::kExists;
    case Status::kNotNumeric:
      return binary::kNotNumeric;
    case Status::kTooLarge:
      return binary::kTooLarge;
    case Status::kNoMemory:
      return binary::kNoMemory;
    default:
      return binary::kNotFound;
  }
}

void WriteResult(const Command& command, const Result& result, OutputBuffer& output) {
  if (result.status != Status::kDone) {
    WriteStatus(command, FailureOf(result.status, command.request.mode), output);
  } else if (!command.quiet) {
    std::array<char, sizeof result.number> number;
    Save(number.data(), htobe64(result.number));
    const size_t bytes = command.verb == Verb::kArithmetic ? number.size() : 0;
    Write(Echo(command), {.value = {number.data(), bytes}, .cas = result.cas}, output);
  }
}

void WriteStatPackets(Echo echo, const StatList& list, OutputBuffer& output) {
  for (const auto& [name, value] : list) Write(echo, {.key = name, .value = value}, output);
  Write(echo, {}, output);
}

// Returns a section of `stats`. Those that are commands give an empty list when they succeed.
std::optional<StatList> RunStat(Service& service, std::string_view section) {
  if (section == "reset") {
    service.ResetStats();
    return StatList();
  }
  if (service.options().dump_enabled) {
    if (section == "detail dump") {
      return StatList{{"detailed", DescribePrefixes(service.counts().Prefixes())}};
    }
    if (section == "detail on" || section == "detail off") {
      service.set_detail_enabled(section == "detail on");
      return StatList();
    }
  } else if (section == "hotkeys") {
    return std::nullopt;
  }
  return service.Stats(section);
}

}  // namespace

inline void BinaryCodec::WriteItem(const Command& command, const store::ItemView& item,
                                   OutputBuffer& output) const {
  const bool with_value = command.verb != Verb::kTouch;
  const uint32_t flags = htobe32(item.flags());
  const Packet packet{.key = command.with_key ? command.request.key.text : "",
                      .cas = state_.operations.CasOf(item)};
  char* to = output.Reserve(sizeof(Header) + sizeof flags + kMaxKeyBytes);
  to = PutHeader(to, Echo(command), packet, sizeof flags, with_value ? item.value_bytes() : 0);
  to = Save(to, flags);
  output.Commit(command.with_key ? Put(to, packet.key) : to);
  if (with_value) output.AppendValue(item);
}

void BinaryCodec::Execute(const Command& command, OutputBuffer& output) {
  if (command.verb != Verb::kGet) {
    ExecuteOther(command, output);
    return;
  }
  const auto show = [&](const store::ItemView& item) { WriteItem(command, item, output); };
  if (!state_.operations.Get(command.request.key, show)) WriteMiss(command, output);
}

void BinaryCodec::ExecuteOther(const Command& command, OutputBuffer& output) {
  Operations& operations = state_.operations;
  switch (command.verb) {
    case Verb::kStore:
      WriteResult(command, operations.Store(command.request), output);
      break;
    case Verb::kArithmetic:
      WriteResult(command, operations.Arithmetic(command.request), output);
      break;
    case Verb::kDelete:
      WriteResult(command, operations.Delete(command.request, "delete"), output);
      break;
    case Verb::kTouch:
    case Verb::kGetAndTouch: {
      const auto show = [&](const store::ItemView& item) { WriteItem(command, item, output); };
      const store::Needs needs =
          ShowsValue(command) ? store::Needs::kValue : store::Needs::kMetadata;
      if (!operations.Touch(command.request, needs, show)) WriteMiss(command, output);
      break;
    }
    case Verb::kAnswer:
      WriteStatus(command, command.status, output);
      break;
    case Verb::kServer:
      RunServerCommand(command, output);
      break;
    case Verb::kLogin:
      Login(command, output);
      break;
    default:
      if (command.status != binary::kSuccess) WriteStatus(command, command.status, output);
      state_.ending = SessionState::Ending::kError;
  }
}

void BinaryCodec::RunServerCommand(const Command& command, OutputBuffer& output) {
  if (command.opcode == binary::kStat) {
    Stat(command, output);
  } else if (command.opcode == binary::kVersion) {
    Write(Echo(command), {.value = kProtocolVersion}, output);
  } else if (command.opcode == binary::kQuit || command.opcode == binary::kQuitQuietly) {
    WriteStatus(command, binary::kSuccess, output);
    state_.ending = SessionState::Ending::kQuit;
  } else {
    Flush(command, output);
  }
}

void BinaryCodec::Flush(const Command& command, OutputBuffer& output) {
  const auto write = [echo = Echo(command), quiet = command.quiet](std::string_view error,
                                                                   OutputBuffer& later) {
    if (error.empty() && quiet) return;
    const uint16_t status = error.empty() ? binary::kSuccess : binary::kTemporaryFailure;
    Write(echo, {.status = status, .value = error}, later);
  };
  if (!state_.Flush(command.request.expiry.value_or(0), output, write)) {
    WriteStatus(command, binary::kAuthError, output);
  }
}

void BinaryCodec::Fail(const Command& command, std::string_view cause, OutputBuffer& output) {
  if (command.verb == Verb::kGet || command.verb == Verb::kGetAndTouch) {
    WriteMiss(command, output);
  } else {
    Write(Echo(command), {.status = binary::kTemporaryFailure, .value = cause}, output);
  }
}

void BinaryCodec::Stat(const Command& command, OutputBuffer& output) {
  const std::string_view section = command.request.key.text;
  if (section == "sizes") {
    state_.job = MakeSizeHistogram(
        state_.service, [echo = Echo(command)](const StatList& list, OutputBuffer& later) {
          WriteStatPackets(echo, list, later);
        });
  } else if (const std::optional<StatList> list = RunStat(state_.service, section)) {
    WriteStatPackets(Echo(command), *list, output);
  } else {
    WriteStatus(command, binary::kNotFound, output);
  }
}

void BinaryCodec::Login(const Command& command, OutputBuffer& output) {
  SaslServer& sasl = *state_.service.options().sasl;
  if (command.opcode == binary::kSaslMechanisms) {
    Write(Echo(command), {.value = sasl.NewExchange()->Mechanisms()}, output);
    return;
  }
  SaslExchange::Reply reply;
  if (command.opcode == binary::kSaslStart) {
    exchange_ = sasl.NewExchange();
    reply = exchange_->Start(command.request.key.text, command.request.value);
  } else if (exchange_) {
    reply = exchange_->Step(command.request.value);
  }
  state_.authenticated = reply.outcome == SaslExchange::Outcome::kAccepted;
  if (reply.outcome == SaslExchange::Outcome::kContinue) {
    Write(Echo(command), {.status = binary::kAuthContinue, .value = reply.challenge}, output);
    return;
  }
  exchange_.reset();
  state_.operations.recorder().Login(state_.authenticated);
  if (state_.authenticated) {
    Write(Echo(command), {.value = "Authenticated"}, output);
  } else {
    WriteStatus(command, binary::kAuthError, output);
  }
}

}  // namespace sherwood::protocol
