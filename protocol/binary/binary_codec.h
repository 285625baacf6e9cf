#pragma once

#include <memory>
#include <string_view>
#include <variant>

#include "protocol/binary/binary_parser.h"
#include "protocol/execute/session_state.h"
#include "protocol/wire/command.h"
#include "protocol/wire/output_buffer.h"

namespace sherwood::protocol {

// One connection's binary protocol. Not thread-safe.
class BinaryCodec {
 public:
  explicit BinaryCodec(SessionState& state) : state_(state) {}

  // See ParseBinary. The parser keeps no state between packets, so there is nothing to rewind.
  bool Parse(std::string_view input, size_t start, Command& command) const {
    return ParseBinary(input, start, state_.service.options(), state_.authenticated, command);
  }
  void RewindTo(const Command& /*command*/) const {}
  static std::monostate Checkpoint() { return {}; }
  void RewindTo(std::monostate /*checkpoint*/) const {}

  // Carries out a command whose key is hashed, and appends the reply.
  void Execute(const Command& command, OutputBuffer& output);
  // Replies to a keyed command that could not run: a miss for a read, and otherwise an error.
  static void Fail(const Command& command, std::string_view cause, OutputBuffer& output);

 private:
  void ExecuteOther(const Command& command, OutputBuffer& output);
  void WriteItem(const Command& command, const store::ItemView& item, OutputBuffer& output) const;
  void RunServerCommand(const Command& command, OutputBuffer& output);
  void Flush(const Command& command, OutputBuffer& output);
  void Stat(const Command& command, OutputBuffer& output);
  void Login(const Command& command, OutputBuffer& output);

  SessionState& state_;
  // The SASL exchange that is under way.
  std::unique_ptr<SaslExchange> exchange_;
};

}  // namespace sherwood::protocol
