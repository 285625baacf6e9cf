#include "protocol/meta/meta_parser.h"

#include <bitset>

#include "protocol/wire/key_encoding.h"
#include "protocol/wire/words.h"

namespace sherwood::protocol {
namespace {

constexpr std::string_view kBadToken = "CLIENT_ERROR bad token in command line format";
constexpr std::string_view kInvalidFlag = "CLIENT_ERROR invalid flag";

std::string_view ParseExpiry(std::string_view token, std::optional<ClientExpiry>& expiry) {
  int32_t seconds = 0;
  if (!ParseNumber(token, seconds)) return kBadToken;
  expiry = seconds;
  return {};
}

template <typename Number>
std::string_view ParseOr(std::string_view error, std::string_view token, Number& number) {
  return ParseNumber(token, number) ? std::string_view() : error;
}

std::string_view DecodeKey(Command& command) {
  command.base64 = true;
  command.request.key.text = Base64Decode(command.sent_key, command.decoded_key);
  return command.request.key.text.empty() ? "CLIENT_ERROR error decoding key" : "";
}

// Flags act in the order given, so some depend on which came before.
std::string_view ParseFlag(char flag, std::string_view token, Command& command) {
  Request& request = command.request;
  switch (flag) {
    case 'v':
      command.with_value = true;
      return {};
    case 'q':
      command.quiet = true;
      return {};
    case 'u':
      request.unobtrusive = true;
      return {};
    case 'x':
      request.keep_key = true;
      return {};
    case 'I':
      request.invalidate = true;
      return {};
    case 'b':
      return DecodeKey(command);
    case 'N':
      return ParseExpiry(token, request.create);
    case 'T':
      request.touch_after_create = request.create.has_value();
      return ParseExpiry(token, request.expiry);
    case 'R':
      request.refresh_after_touch = request.expiry.has_value();
      return ParseExpiry(token, request.refresh_before);
    case 'F':
      return ParseOr(kBadFormat, token, request.flags);
    case 'C':
      return ParseOr(kBadToken, token, request.if_cas.emplace());
    case 'E':
      return ParseOr(kBadToken, token, request.new_cas);
    case 'J':
      return ParseOr("CLIENT_ERROR invalid numeric initial value", token, request.initial);
    case 'D':
      return ParseOr("CLIENT_ERROR invalid numeric delta value", token, request.delta);
    // These shape the reply, are read by the caller, or are meant for proxies.
    case 'c':
    case 'f':
    case 'h':
    case 'k':
    case 'l':
    case 's':
    case 't':
    case 'O':
    case 'M':
    case 'P':
    case 'L':
      return {};
    default:
      return kInvalidFlag;
  }
}

std::string_view ParseMode(char mode, Command& command) {
  Request& request = command.request;
  if (command.verb == Verb::kMetaStore) {
    // In the order of StoreMode.
    const size_t index = std::string_view("SERAP").find(mode);
    if (index == std::string_view::npos) return "CLIENT_ERROR invalid mode for ms M token";
    request.mode = static_cast<StoreMode>(index);
  } else if (command.verb == Verb::kMetaArithmetic) {
    request.decrement = mode == 'D' || mode == '-';
    if (!request.decrement && mode != 'I' && mode != '+') {
      return "CLIENT_ERROR invalid mode for ma M token";
    }
  }
  return {};
}

// The flags whose errors are reported only if all other flags are valid.
struct LateFlags {
  std::optional<char> mode;
  size_t opaque_bytes = 0;
};

std::string_view ParseFlags(Command& command, LateFlags& late) {
  if (command.sent_key.size() > kMaxKeyBytes) return kBadFormat;
  std::bitset<256> seen;
  std::string_view error;
  bool stopped = false;
  size_t count = command.verb == Verb::kMetaStore ? 3 : 2;
  Words words(command.text);
  for (std::string_view word = words.Next(); !word.empty(); word = words.Next()) {
    if (++count > kMaxMetaWords) return "CLIENT_ERROR options flags are too long";
    if (stopped) continue;
    const char flag = word.front();
    const std::string_view flag_error = seen[static_cast<unsigned char>(flag)]
                                            ? "CLIENT_ERROR duplicate flag"
                                            : ParseFlag(flag, word.substr(1), command);
    if (!flag_error.empty()) {
      error = flag_error;
      stopped = flag_error == kInvalidFlag || seen[static_cast<unsigned char>(flag)];
    }
    seen[static_cast<unsigned char>(flag)] = true;
    if (flag == 'O') late.opaque_bytes = word.size();
    if (flag == 'M') late.mode = word.size() > 1 ? word[1] : ' ';
  }
  return error;
}

std::string_view Parse(Command& command) {
  if (command.sent_key.empty()) return kBadFormat;
  if (command.verb == Verb::kMetaDebug) {
    const bool base64 = Words(command.text).Next() == "b";
    const bool valid = command.sent_key.size() <= kMaxKeyBytes;
    return valid && (!base64 || DecodeKey(command).empty()) ? "" : kBadFormat;
  }
  LateFlags late;
  std::string_view error = ParseFlags(command, late);
  if (!error.empty()) {
    return command.verb == Verb::kMetaArithmetic ? "CLIENT_ERROR invalid or duplicate flag" : error;
  }
  if (late.mode) error = ParseMode(*late.mode, command);
  if (error.empty() && late.opaque_bytes > kMaxOpaqueBytes) {
    error = "CLIENT_ERROR opaque token too long";
  }
  return error;
}

}  // namespace

std::string_view ParseMetaArguments(std::string_view key, std::string_view flags,
                                    Command& command) {
  command.sent_key = command.request.key.text = key;
  command.text = flags;
  command.base64 = command.with_value = false;
  const std::string_view error = Parse(command);
  // Quiet mode hides no error.
  if (!error.empty()) command.quiet = false;
  return error;
}

}  // namespace sherwood::protocol
