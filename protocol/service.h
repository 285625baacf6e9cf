#pragma once

#include <cstdint>
#include <string_view>

#include "partition/store.h"
#include "protocol/authenticator.h"
#include "protocol/host.h"

namespace sherwood {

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
};

// What all connections share: options, command counters, watchers. Thread-safe.
class Service {
 public:
  Service(Store& store, Host& host, const ProtocolOptions& options);
  ~Service();

  // The whole reply to `stats` (group ""), `stats slabs`, `stats items` or one of the Host's
  // groups. /metrics reads it too.
  std::optional<StatList> Stats(std::string_view group);

  // For `watch connevents`.
  void ConnectionOpened(int id, std::string_view address, uint16_t port,
                        std::string_view transport);
  void ConnectionClosed(int id, std::string_view address, uint16_t port, std::string_view transport,
                        std::string_view reason);
};

// What the connections of one worker thread share: its Accessor, counters and scratch space.
// Not thread-safe.
class WorkerContext {
 public:
  explicit WorkerContext(Service& service);
  ~WorkerContext();
};

}  // namespace sherwood
