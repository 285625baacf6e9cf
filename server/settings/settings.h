#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/units.h"
#include "controller/controller.h"
#include "group/membership/group_options.h"
#include "protocol/wire/options.h"
#include "server/settings/rbc_settings.h"
#include "server/settings/recording_settings.h"
#include "store/compression/compression_options.h"
#include "store/flash/flash_options.h"

namespace sherwood::server {

// One entry of -l, or --admin.
struct ListenAddress {
  enum class Tls : uint8_t {
    kAsConfigured,  // follows -Z and ssl_verify_mode
    kOff,           // notls:
    kBasic,         // btls: asks for no client certificate
    kMutual,        // mtls: requires one
  };

  std::string host;                          // a name or an address without brackets; empty for all
  std::optional<uint16_t> port;              // unset, -p and -U apply
  std::optional<protocol::Binding> binding;  // proto[...]:, and unset, -B applies
  Tls tls = Tls::kAsConfigured;

  bool is_wildcard() const { return host.empty() || host == "0.0.0.0" || host == "::"; }
  bool operator==(const ListenAddress&) const = default;
};

struct TlsSettings {
  enum class Verify : uint8_t { kNone, kRequest, kRequire, kOnce };
  enum class Version : uint8_t { kTls10, kTls11, kTls12, kTls13 };

  bool enabled = false;  // -Z
  std::string chain_cert_file;
  std::string key_file;  // empty when the chain holds the key
  bool key_is_der = false;
  std::string ca_cert_file;
  std::string ciphers;
  Verify verify = Verify::kNone;
  Version min_version{};
  bool session_cache = false;
  bool kernel_tls = false;
};

// All of the daemon's settings, validated and parsed. A plain value. Paths are absolute, and empty
// when not given. The defaults are in the flags' declarations (see flag.h), so only LoadSettings
// makes a usable one.
struct Settings {
  // Sockets. A port of 0 is off, and -1 lets the system choose (see MEMCACHED_PORT_FILENAME).
  int tcp_port = 0;                   // -p
  int udp_port = 0;                   // -U
  std::vector<ListenAddress> listen;  // -l; empty for all interfaces
  std::string unix_socket;            // -s; turns TCP and UDP off
  unsigned unix_mask = 0;             // -a
  int backlog = 0;                    // -b
  int max_connections = 0;            // -c
  bool maxconns_fast = false;         // past -c: true refuses, false stops accepting
  int requests_per_event = 0;         // -R
  std::chrono::seconds idle_timeout{0};
  bool io_uring = false;  // --io-uring

  // The process.
  int threads = 0;           // -t
  bool daemonize = false;    // -d
  std::string user;          // -u
  std::string pid_file;      // -P
  std::string log_file;      // --log-file; stderr when empty
  bool core_dumps = false;   // -r
  bool lock_memory = false;  // -k
  bool large_pages = false;  // -L
  unsigned verbosity = 0;    // -v

  // The cache.
  Bytes memory_bytes = 0;              // -m
  bool evict = false;                  // -M
  std::string memory_file;             // -e
  protocol::ProtocolOptions protocol;  // its two pointers are null
  controller::ControllerOptions controller;
  store::FlashOptions flash;
  store::CompressionOptions compression;
  RbcSettings rbc;
  group::GroupOptions group;
  RecordingSettings recording;

  // Access.
  bool sasl = false;      // -S
  std::string auth_file;  // -Y
  TlsSettings tls;
  std::vector<ListenAddress> admin;  // each has a port
  std::string admin_token;           // from --admin-token-file
  bool control_enabled = false;      // --disable-control

  std::string config_file;          // --config
  std::string memcached_conf_file;  // --memcached-conf

  // A reload uses these two to detect a half-written file.
  bool memory_is_given = false;
  std::string empty_file;

  // Lines to log once at the start, such as the options that have no effect.
  std::vector<std::string> notes;
  // Every setting by its name in the config file, as text.
  std::map<std::string, std::string> values;
};

store::StoreOptions StoreOptionsOf(const Settings& settings, uint64_t hash_seed);

// What the daemon was started with. A reload loads it again.
struct Invocation {
  // Takes the current directory, which relative paths start from.
  static Invocation Of(int argc, const char* const* argv);

  std::vector<std::string> arguments;  // without the program's name
  std::string directory;
  std::string program;  // the name that it was started under, without a directory
};

// The command line asks for something else than serving (-h, -V, -i, --check-config), or it is
// wrong. Print what() and a newline, to stdout if the code is 0 and to stderr if not, and exit.
class EarlyExit : public std::runtime_error {
 public:
  EarlyExit(int code, const std::string& text) : std::runtime_error(text), code_(code) {}
  int code() const { return code_; }

 private:
  int code_;
};

// Reads the command line and the files that it names, and changes nothing. Throws EarlyExit. One
// thread at a time may call it: getopt and gflags keep their state in globals. Under
// --check-config it calls `check_start`, for what else would make the start fail.
Settings LoadSettings(const Invocation& invocation, void (*check_start)(const Settings&) = nullptr);

// Returns `running` with the value of every live flag taken from `loaded`.
Settings WithLiveChanges(Settings running, const Settings& loaded);

}  // namespace sherwood::server
