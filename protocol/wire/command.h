#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string_view>

#include "protocol/wire/cluster_router.h"
#include "protocol/wire/request.h"

namespace sherwood::protocol {

enum class Verb : uint8_t {
  // These work on the key in the request.
  kGet,
  kGetAndTouch,
  kTouch,
  kStore,
  kArithmetic,
  kDelete,
  kMetaGet,
  kMetaStore,
  kMetaArithmetic,
  kMetaDelete,
  kMetaDebug,
  // The reply is known from the parse alone: a no-op or an error.
  kAnswer,
  // These may change how the following input is read, so each ends its batch.
  kServer,
  kLogin,
  kHangUp,
};

constexpr bool HasKey(Verb verb) { return verb < Verb::kAnswer; }
constexpr bool EndsBatch(Verb verb) { return verb > Verb::kAnswer; }

// One parsed command, or one key of a `get`: the request, and what its reply must show. It points
// into the input. Commands are reused, and a parser sets only the fields that the verb needs.
struct Command {
  // Records where the incomplete value lies. Returns false, as a parser does for an incomplete
  // command.
  bool AwaitValue(size_t start, size_t bytes) {
    value_start = start;
    value_bytes = bytes;
    return false;
  }

  // `request = {}` would copy a temporary that was just written, which stalls the processor.
  void ClearRequest() { std::construct_at(&request); }

  Verb verb = Verb::kAnswer;
  bool quiet = false;
  bool with_cas = false;
  bool with_key = false;
  bool with_value = false;
  // Binary only.
  uint8_t opcode = 0;
  uint16_t status = 0;
  uint32_t opaque = 0;
  // Where the command ends in the input. Beyond the input's end if a value is to be thrown away.
  size_t end = 0;
  // Where the value lies in the input. Set only if the rest of the value is all that is missing.
  size_t value_start = 0;
  size_t value_bytes = 0;
  // How many bytes of a `get` line follow this key, with the line's end. 0 for the last key.
  size_t line_left = 0;
  // The answer, a server command's line, or a meta command's flags.
  std::string_view text;
  Request request;
  // A meta command's key as it was sent, and room for it if that is base64.
  std::string_view sent_key;
  bool base64 = false;
  std::array<char, kMaxKeyBytes * 3 / 4> decoded_key;
};

// These three are for a command that has a key.
AccessType AccessTypeOf(const Command& command);
bool ShowsValue(const Command& command);
// Whether it shows the item's value, or makes a new one from it.
bool NeedsValue(const Command& command);

// The prefetch depth: more lookups in flight than this gain nothing.
inline constexpr size_t kBatchCommands = 32;

}  // namespace sherwood::protocol
