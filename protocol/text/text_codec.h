#pragma once

#include <string_view>

#include "protocol/execute/session_state.h"
#include "protocol/text/text_parser.h"
#include "protocol/wire/command.h"
#include "protocol/wire/output_buffer.h"

namespace sherwood::protocol {

// One connection's text and meta protocols. Not thread-safe.
class TextCodec {
 public:
  explicit TextCodec(SessionState& state) : state_(state), parser_(state.service.options()) {}

  // See TextParser.
  bool Parse(std::string_view input, size_t start, Command& command) {
    return state_.authenticated ? parser_.Parse(input, start, command)
                                : parser_.ParseLogin(input, start, command);
  }
  void RewindTo(const Command& command) { parser_.RewindTo(command); }
  TextParser::KeyList Checkpoint() const { return parser_.Checkpoint(); }
  void RewindTo(const TextParser::KeyList& checkpoint) { parser_.RewindTo(checkpoint); }

  // Carries out a command whose key is hashed, and appends the reply.
  void Execute(const Command& command, OutputBuffer& output);
  // Replies to a keyed command that could not run: a miss for a read, and otherwise an error.
  static void Fail(const Command& command, std::string_view cause, OutputBuffer& output);

 private:
  void ExecuteOther(const Command& command, OutputBuffer& output);
  void WriteValue(const Command& command, const store::ItemView& item, OutputBuffer& output) const;
  void WriteResult(const Command& command, const Result& result, OutputBuffer& output) const;
  std::string_view Login(std::string_view credentials);

  SessionState& state_;
  TextParser parser_;
};

}  // namespace sherwood::protocol
