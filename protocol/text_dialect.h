#pragma once

#include <string_view>

#include "protocol/command.h"
#include "protocol/conversation.h"
#include "protocol/output_buffer.h"
#include "protocol/text_parser.h"

namespace sherwood {

// One connection's text and meta protocols. Not thread-safe.
class TextDialect {
 public:
  explicit TextDialect(Conversation& conversation)
      : conversation_(conversation), parser_(conversation.service.options()) {}

  // As in TextParser.
  bool Parse(std::string_view input, size_t start, Command& command) {
    return conversation_.authenticated ? parser_.Parse(input, start, command)
                                       : parser_.ParseLogin(input, start, command);
  }
  void RewindTo(const Command& command) { parser_.RewindTo(command); }

  // Carries out a command whose key is hashed, and appends the reply.
  void Execute(const Command& command, OutputBuffer& output);
  // Answers a command with a key that could not be carried out: a read misses.
  static void Fail(const Command& command, std::string_view cause, OutputBuffer& output);

 private:
  void ExecuteOther(const Command& command, OutputBuffer& output);
  void WriteValue(const Command& command, const ItemView& item, OutputBuffer& output) const;
  void WriteResult(const Command& command, const Result& result, OutputBuffer& output) const;
  std::string_view Login(std::string_view credentials);

  Conversation& conversation_;
  TextParser parser_;
};

}  // namespace sherwood
