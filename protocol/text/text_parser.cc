#include "protocol/text/text_parser.h"

#include <limits>

#include "protocol/meta/meta_parser.h"

namespace sherwood::protocol {
namespace {

constexpr size_t kNone = std::string_view::npos;
constexpr std::string_view kLineEnd = "\r\n";

// Returns true, as the command is then complete.
bool Answer(Command& command, std::string_view line) {
  command.verb = Verb::kAnswer;
  command.text = line;
  return true;
}

bool HangUp(Command& command, std::string_view input, std::string_view last_line) {
  command.verb = Verb::kHangUp;
  command.text = last_line;
  command.end = input.size();
  return true;
}

std::string_view WithoutReturn(std::string_view line) {
  if (line.ends_with('\r')) line.remove_suffix(1);
  return line;
}

bool IsGet(std::string_view name) {
  return name == "get" || name == "gets" || name == "gat" || name == "gats";
}

// For a line over kMaxLineBytes. Returns whether it ends the connection.
bool RefuseLongLine(std::string_view line, std::string_view input, Command& command) {
  const std::string_view name = Words(line.substr(0, TextParser::kMaxLineBytes)).Next();
  if (IsGet(name) || name == "rbc" || name == "requests" || name == "partition") {
    const size_t limit =
        IsGet(name) ? TextParser::kMaxGetLineBytes : TextParser::kMaxControlLineBytes;
    return line.size() > limit && HangUp(command, input, "CLIENT_ERROR line too long");
  }
  // No client sends this, so it is taken for another protocol and gets no answer.
  return command.end == 0 && HangUp(command, input, "");
}

// Searches once in every kMaxKeyBytes, not once for each key.
bool HasOverlongKey(std::string_view keys) {
  while (keys.size() > kMaxKeyBytes) {
    const size_t space = keys.rfind(' ', kMaxKeyBytes);
    if (space == kNone) return true;
    keys.remove_prefix(space + 1);
  }
  return false;
}

bool ParseValueBytes(std::string_view word, size_t& bytes) {
  return ParseNumber(word, bytes) && bytes <= size_t{std::numeric_limits<int32_t>::max() - 2};
}

std::string_view WithoutPlus(std::string_view word) {
  if (word.starts_with('+')) word.remove_prefix(1);
  return word;
}

std::optional<StoreMode> StoreModeOf(std::string_view name) {
  if (name == "set") return StoreMode::kSet;
  if (name == "add") return StoreMode::kAdd;
  if (name == "replace" || name == "cas") return StoreMode::kReplace;
  if (name == "append") return StoreMode::kAppend;
  if (name == "prepend") return StoreMode::kPrepend;
  return std::nullopt;
}

// `delete`, `touch`, `incr` and `decr`.
bool ParseKeyCommand(Verb verb, Words words, Command& command) {
  Request& request = command.request;
  command.verb = verb;
  request.key.text = words.NextKey();
  command.quiet = words.TakeNoreply();
  if (request.key.text.empty() || request.key.text.size() > kMaxKeyBytes) {
    return Answer(command, kBadFormat);
  }
  const std::string_view argument = words.Next();
  if (verb == Verb::kDelete) {
    // Old clients add a delay, which has long meant nothing.
    return words.rest().empty() || Answer(command, kUnknownCommand);
  }
  if (argument.empty()) return Answer(command, kBadFormat);
  if (verb == Verb::kArithmetic) {
    return ParseNumber(argument, request.delta) ||
           Answer(command, "CLIENT_ERROR invalid numeric delta argument");
  }
  int32_t expiry = 0;
  if (!ParseNumber(argument, expiry)) return Answer(command, kBadExpiry);
  request.expiry = expiry;
  return true;
}

bool ParseMeta(Verb verb, Words words, Command& command) {
  command.verb = verb;
  const std::string_view key = words.NextKey();
  const std::string_view error = ParseMetaArguments(key, words.rest(), command);
  return error.empty() || Answer(command, error);
}

}  // namespace

inline std::string_view TextParser::FindLine(std::string_view input, size_t start,
                                             Command& command) {
  const size_t newline = input.find('\n', start + searched_bytes_);
  if (newline == kNone) {
    searched_bytes_ = input.size() - start;
    command.end = 0;
    return input.substr(start);
  }
  searched_bytes_ = 0;
  command.end = newline + 1;
  return WithoutReturn({input.data() + start, newline - start});
}

// `keys` starts with a key and runs to the end of its line, where `command.end` points.
inline void TextParser::NextKey(std::string_view keys, std::string_view input, Command& command) {
  Words words(keys);
  const std::string_view key = words.NextKey();
  const std::string_view rest = words.rest();
  command.verb = Verb::kGet;
  if (keys_.expiry) {
    command.verb = Verb::kGetAndTouch;
    command.request = {.expiry = keys_.expiry};
  }
  command.request.key.text = key;
  command.with_cas = keys_.with_cas;
  const size_t line_end = command.end;
  if (!rest.empty()) command.end = static_cast<size_t>(rest.data() - input.data());
  command.line_left = keys_.line_left = line_end - command.end;
}

inline void TextParser::BeginKeys(std::string_view keys, std::string_view input, Command& command) {
  if (keys.empty() || HasOverlongKey(keys)) {
    command.quiet = false;
    Answer(command, kBadFormat);
  } else {
    NextKey(keys, input, command);
  }
}

bool TextParser::Parse(std::string_view input, size_t start, Command& command) {
  if (keys_.line_left != 0) {
    command.end = start + keys_.line_left;
    NextKey(WithoutReturn({input.data() + start, keys_.line_left - 1}), input, command);
    return true;
  }
  const std::string_view line = FindLine(input, start, command);
  if (line.size() > kMaxLineBytes && RefuseLongLine(line, input, command)) return true;
  if (command.end == 0) return false;
  if (line.starts_with("get ")) {
    keys_ = {};
    BeginKeys(Words(line.substr(4)).rest(), input, command);
    return true;
  }
  // No command is this short.
  if (command.end - start < 4 && line != "mn") {
    command.quiet = false;
    return Answer(command, kBadFormat);
  }
  return ParseLine(line, input, command);
}

bool TextParser::ParseLine(std::string_view line, std::string_view input, Command& command) {
  Words words(line);
  const std::string_view name = words.Next();
  command.quiet = false;
  command.ClearRequest();
  if (name == "mg") return ParseMeta(Verb::kMetaGet, words, command);
  if (name == "ms") return ParseMetaStore(words, input, command);
  if (const std::optional<StoreMode> mode = StoreModeOf(name)) {
    command.request.mode = *mode;
    return ParseStore(name, words, input, command);
  }
  if (IsGet(name)) {
    keys_ = {.with_cas = name.ends_with('s')};
    if (name.starts_with("gat")) {
      int32_t expiry = 0;
      const bool valid = ParseNumber(words.Next(), expiry);
      if (!valid && !words.rest().empty()) return Answer(command, kBadExpiry);
      keys_.expiry = expiry;
    }
    BeginKeys(words.rest(), input, command);
    return true;
  }
  if (name == "mn") return Answer(command, "MN");
  if (name == "md") return ParseMeta(Verb::kMetaDelete, words, command);
  if (name == "ma") return ParseMeta(Verb::kMetaArithmetic, words, command);
  if (name == "me") return ParseMeta(Verb::kMetaDebug, words, command);
  if (name == "delete") return ParseKeyCommand(Verb::kDelete, words, command);
  if (name == "touch") return ParseKeyCommand(Verb::kTouch, words, command);
  if (name == "incr" || name == "decr") {
    command.request.decrement = name == "decr";
    return ParseKeyCommand(Verb::kArithmetic, words, command);
  }
  command.verb = Verb::kServer;
  command.text = line;
  return true;
}

bool TextParser::ParseStore(std::string_view name, Words words, std::string_view input,
                            Command& command) const {
  Request& request = command.request;
  command.verb = Verb::kStore;
  request.key.text = words.NextKey();
  command.quiet = words.TakeNoreply();
  uint64_t flags = 0;
  ClientExpiry expiry = 0;
  bool valid = ParseNumber(WithoutPlus(words.Next()), flags);
  valid &= ParseNumber(WithoutPlus(words.Next()), expiry);
  size_t bytes = 0;
  if (!ParseValueBytes(words.Next(), bytes)) return Answer(command, kBadFormat);
  if (name == "cas") valid &= ParseNumber(words.Next(), request.if_cas.emplace());
  const bool overlong = request.key.text.size() > kMaxKeyBytes;
  if (!valid || overlong) {
    command.end += bytes + kLineEnd.size();
    // memcached 1.6.18 reads an overlong key's value as a command, and refuses that too. We send
    // the same two lines, but never run the value.
    return Answer(command, overlong ? "CLIENT_ERROR bad command line format\r\nERROR" : kBadFormat);
  }
  request.flags = static_cast<uint32_t>(flags);
  request.expiry = expiry;
  return TakeValue(input, bytes, command);
}

bool TextParser::ParseMetaStore(Words words, std::string_view input, Command& command) const {
  command.verb = Verb::kMetaStore;
  const std::string_view key = words.NextKey();
  size_t bytes = 0;
  if (!ParseValueBytes(words.Next(), bytes)) return Answer(command, kBadFormat);
  const std::string_view error = ParseMetaArguments(key, words.rest(), command);
  if (error.empty()) return TakeValue(input, bytes, command);
  command.end += bytes + kLineEnd.size();
  return Answer(command, error);
}

bool TextParser::TakeValue(std::string_view input, size_t bytes, Command& command) const {
  Request& request = command.request;
  const size_t start = command.end;
  command.end += bytes + kLineEnd.size();
  request.too_large = !options_.Admits(request.key.text.size(), bytes, request.flags);
  if (request.too_large) return true;
  if (command.end > input.size()) return command.AwaitValue(start, bytes);
  request.value = {input.data() + start, bytes};
  if (std::string_view(input.data() + start + bytes, kLineEnd.size()) == kLineEnd) return true;
  if (command.verb == Verb::kMetaStore) command.quiet = false;
  return Answer(command, "CLIENT_ERROR bad data chunk");
}

bool TextParser::ParseLogin(std::string_view input, size_t start, Command& command) {
  const std::string_view line = FindLine(input, start, command);
  if (line.size() > kMaxLineBytes) return HangUp(command, input, "");
  if (command.end == 0) return false;
  command.quiet = false;
  Words words(line);
  const bool is_set = words.Next() == "set";
  // The key, the flags and the expiry mean nothing.
  for (int skipped = 0; skipped < 3; ++skipped) words.Next();
  uint32_t bytes = 0;
  if (!is_set || !ParseNumber(words.Next(), bytes)) {
    return Answer(command, "CLIENT_ERROR unauthenticated");
  }
  if (bytes > kMaxLoginBytes) return Answer(command, "CLIENT_ERROR auth token too long");
  const std::string_view rest = input.substr(command.end);
  command.end += bytes + kLineEnd.size();
  if (command.end > input.size()) return false;
  if (!rest.substr(bytes).starts_with(kLineEnd)) {
    return Answer(command, "CLIENT_ERROR bad command line termination");
  }
  command.verb = Verb::kLogin;
  command.text = rest.substr(0, bytes);
  return true;
}

void TextParser::RewindTo(const Command& command) {
  searched_bytes_ = 0;
  keys_ = {};
  if (command.verb != Verb::kGet && command.verb != Verb::kGetAndTouch) return;
  keys_ = {.line_left = command.line_left, .with_cas = command.with_cas};
  if (command.verb == Verb::kGetAndTouch) keys_.expiry = command.request.expiry;
}

}  // namespace sherwood::protocol
