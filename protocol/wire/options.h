#pragma once

#include <cstdint>
#include <string_view>

#include "base/units.h"
#include "protocol/wire/authenticator.h"

namespace sherwood::protocol {

// The memcached release whose protocol we speak. Clients parse it, so it carries no suffix.
inline constexpr std::string_view kProtocolVersion = "1.6.45";

enum class Binding : uint8_t { kAuto, kText, kBinary };

struct ProtocolOptions {
  Binding binding = Binding::kAuto;  // -B
  Bytes max_item_bytes = kMiB;       // -I
  bool cas_enabled = true;           // -C
  bool flush_enabled = true;         // -F
  bool dump_enabled = true;          // -X
  bool watch_enabled = true;         // -W
  bool shutdown_enabled = false;     // -A
  bool track_sizes = false;          // -o track_sizes
  bool detail_enabled = false;       // -D
  char delimiter = ':';              // -D
  // At most one of these is set. With one, nothing answers before authentication.
  SaslServer* sasl = nullptr;
  const PasswordChecker* passwords = nullptr;

  // Whether -I admits the item. The size includes memcached's overhead and not ours, so that the
  // same -I accepts the same values in both.
  bool Admits(size_t key_bytes, size_t value_bytes, uint32_t flags) const {
    const size_t overhead = 51 + (cas_enabled ? 8 : 0) + (flags != 0 ? 4 : 0);
    return key_bytes + value_bytes + overhead <= max_item_bytes;
  }
};

}  // namespace sherwood::protocol
