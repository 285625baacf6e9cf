#pragma once

#include <cstdint>
#include <string_view>

#include "protocol/wire/command.h"
#include "protocol/wire/options.h"
#include "protocol/wire/words.h"

namespace sherwood::protocol {

// Turns one connection's text and meta commands into Commands. Not thread-safe.
class TextParser {
 public:
  // A line that has no end within its limit closes the connection.
  static constexpr size_t kMaxLineBytes = 2 * kKiB;
  static constexpr size_t kMaxControlLineBytes = kMiB;
  static constexpr size_t kMaxGetLineBytes = 16 * kMiB;
  static constexpr size_t kMaxLoginBytes = 16 * kKiB;

  // The rest of a `get` line, which gives one Command for each key.
  struct KeyList {
    size_t line_left = 0;
    bool with_cas = false;
    std::optional<ClientExpiry> expiry;
  };

  explicit TextParser(const ProtocolOptions& options) : options_(options) {}

  // Parses the command at `start`, which is inside `input`. If the command is not complete, returns
  // false with `command.end` where it will end, or 0 if that is not known yet.
  bool Parse(std::string_view input, size_t start, Command& command);
  // The same before authentication, when the only command is a `set` that carries credentials.
  bool ParseLogin(std::string_view input, size_t start, Command& command);

  // Forgets what was parsed after `command`, or after the checkpoint was taken.
  void RewindTo(const Command& command);
  KeyList Checkpoint() const { return keys_; }
  void RewindTo(const KeyList& checkpoint) {
    keys_ = checkpoint;
    searched_bytes_ = 0;
  }

 private:
  // Sets `command.end` past the line. If it is not complete, that is 0.
  std::string_view FindLine(std::string_view input, size_t start, Command& command);
  void BeginKeys(std::string_view keys, std::string_view input, Command& command);
  void NextKey(std::string_view keys, std::string_view input, Command& command);
  bool ParseLine(std::string_view line, std::string_view input, Command& command);
  bool ParseStore(std::string_view name, Words words, std::string_view input,
                  Command& command) const;
  bool ParseMetaStore(Words words, std::string_view input, Command& command) const;
  bool TakeValue(std::string_view input, size_t bytes, Command& command) const;

  const ProtocolOptions& options_;
  KeyList keys_;
  // How many bytes of an incomplete line have already been searched for its end.
  size_t searched_bytes_ = 0;
};

}  // namespace sherwood::protocol
