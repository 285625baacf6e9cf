// memcached's own flags, with its names and defaults.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <climits>

#include "base/user_error.h"
#include "server/settings/flag.h"
#include "server/settings/listen_address.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"

namespace sherwood::server {

constexpr FlagSection kSection = FlagSection::kMemcached;

SHERWOOD_FLAG(port, 'p', "NUM", "11211", "TCP port to listen on") {
  settings.tcp_port = ParseInt(value.text, -1, UINT16_MAX);
}

SHERWOOD_FLAG(udp_port, 'U', "NUM", "0", "UDP port to listen on; 0 is off") {
  settings.udp_port = ParseInt(value.text, -1, UINT16_MAX);
}

SHERWOOD_FLAG(listen, 'l', "ADDRESS,...", "",
              "Where to listen, by default on all interfaces. An address is "
              "[notls:|btls:|mtls:][proto[ascii|binary|negotiating]:]HOST[:PORT]") {
  for (const std::string& entry : SplitList(value.text, ",;")) {
    const ListenAddress address = ParseListenAddress(entry);
    if (std::ranges::count(settings.listen, address) == 0) settings.listen.push_back(address);
  }
  // Taking this for "all interfaces" would open the cache to the network.
  if (settings.listen.empty()) throw UserError(Quoted(value.text) + " names no address");
}

SHERWOOD_FLAG(unix_socket, 's', "FILE", "", "Unix socket to listen on, in place of TCP and UDP") {
  // A socket's path is short, so one in a deep directory has to stay relative.
  constexpr size_t kMaxBytes = 107;
  settings.unix_socket = value.Path().size() <= kMaxBytes ? value.Path() : value.text;
}

SHERWOOD_FLAG(unix_mask, 'a', "OCTAL", "700", "Permissions of the Unix socket") {
  const char* digits = value.text.data() + (value.text.starts_with("0o") ? 2 : 0);
  const char* end = value.text.data() + value.text.size();
  const auto [rest, error] = std::from_chars(digits, end, settings.unix_mask, 8);
  if (error != std::errc() || rest != end || settings.unix_mask > 07777) {
    throw UserError(Quoted(value.text) + " is not an octal mode; write one like 770");
  }
}

SHERWOOD_LIVE_FLAG(memory_limit, memory_bytes, 'm', "SIZE", "64",
                   "Memory for items, in MiB or with a unit") {
  field = ParseSize(value.text, kMiB, kMiB, kMaxSizeBytes);
}

SHERWOOD_LIVE_FLAG(disable_evictions, evict, 'M', kSwitch, "false",
                   "Fail a store when memory is full, and evict nothing") {
  field = !ParseSwitch(value.text);
}

SHERWOOD_FLAG(max_item_size, 'I', "SIZE", "1m", "The largest item, from 1k to 1024m") {
  settings.protocol.max_item_bytes = ParseSize(value.text, 1, kKiB, kGiB);
}

SHERWOOD_FLAG(threads, 't', "NUM", "4", "Worker threads") {
  settings.threads = ParseInt(value.text, 1, 1024);
}

SHERWOOD_FLAG(conn_limit, 'c', "NUM", "1024", "The most connections at once") {
  settings.max_connections = ParseInt(value.text, 1, 1 << 30);
}

SHERWOOD_FLAG(listen_backlog, 'b', "NUM", "1024", "Connections that may wait to be accepted") {
  settings.backlog = ParseInt(value.text, -1, INT_MAX);
}

SHERWOOD_FLAG(max_reqs_per_event, 'R', "NUM", "20",
              "Serve other connections after this many 256 KiB slices of replies to one") {
  settings.requests_per_event = ParseInt(value.text, 1, INT_MAX);
}

SHERWOOD_FLAG(protocol, 'B', "NAME", "auto", "auto, ascii or binary") {
  constexpr std::array kBindings = {protocol::Binding::kAuto, protocol::Binding::kText,
                                    protocol::Binding::kBinary};
  settings.protocol.binding = kBindings.at(ParseChoice(value.text, {"auto", "ascii", "binary"}));
}

SHERWOOD_FLAG(
    delimiter, 'D', "CHAR", "",
    "What ends a key's prefix, by default ':'. Giving it turns `stats detail` on, and makes "
    "discovery split keys only there") {
  settings.protocol.delimiter = value.text.front();
  settings.protocol.detail_enabled = true;
  settings.controller.discover_by_label = true;
  if (value.text.size() > 1) {
    settings.notes.push_back(fmt::format("-D takes only the first byte of {}", Quoted(value.text)));
  }
}

SHERWOOD_FLAG(daemon, 'd', kSwitch, "false", "Go into the background") {
  settings.daemonize = ParseSwitch(value.text);
}

SHERWOOD_FLAG(user, 'u', "NAME", "", "The user to become, when started as root") {
  settings.user = value.text;
}

SHERWOOD_FLAG(pidfile, 'P', "FILE", "", "Where to write the process id") {
  settings.pid_file = value.Path();
}

SHERWOOD_FLAG(enable_coredumps, 'r', kSwitch, "false", "Raise the limit on core files") {
  settings.core_dumps = ParseSwitch(value.text);
}

SHERWOOD_FLAG(lock_memory, 'k', kSwitch, "false", "Keep all memory out of swap") {
  settings.lock_memory = ParseSwitch(value.text);
}

SHERWOOD_FLAG(enable_largepages, 'L', kSwitch, "false",
              "Take all item memory at the start, in huge pages where there are some") {
  settings.large_pages = ParseSwitch(value.text);
}

SHERWOOD_LIVE_FLAG(verbose, verbosity, 'v', kSwitch, "0", "Log more; -vv and -vvv log more still") {
  const bool is_level = value.text.find_first_not_of("0123456789") == std::string::npos;
  field = is_level ? ParseInt(value.text, 0, 100) : int{ParseSwitch(value.text)};
}

SHERWOOD_FLAG(memory_file, 'e', "FILE", "",
              "Save the cache here on a clean stop, and start from it") {
  settings.memory_file = value.Path();
}

SHERWOOD_FLAG(enable_shutdown, 'A', kSwitch, "false", "Allow the `shutdown` command") {
  settings.protocol.shutdown_enabled = ParseSwitch(value.text);
}

SHERWOOD_FLAG(disable_cas, 'C', kSwitch, "false", "Turn compare-and-swap off") {
  settings.protocol.cas_enabled = !ParseSwitch(value.text);
}

SHERWOOD_FLAG(disable_flush_all, 'F', kSwitch, "false",
              "Refuse `flush_all` and `partition flush`") {
  settings.protocol.flush_enabled = !ParseSwitch(value.text);
}

SHERWOOD_FLAG(disable_dumping, 'X', kSwitch, "false", "Refuse the commands that list keys") {
  settings.protocol.dump_enabled = !ParseSwitch(value.text);
}

SHERWOOD_FLAG(disable_watch, 'W', kSwitch, "false", "Refuse `watch`") {
  settings.protocol.watch_enabled = !ParseSwitch(value.text);
}

SHERWOOD_FLAG(enable_sasl, 'S', kSwitch, "false", "Require SASL, over the binary protocol") {
  settings.sasl = ParseSwitch(value.text);
}

SHERWOOD_FLAG(auth_file, 'Y', "FILE", "",
              "Require a password over the text protocol; FILE has user:password lines") {
  settings.auth_file = value.Path();
}

SHERWOOD_FLAG(enable_ssl, 'Z', kSwitch, "false", "Serve TLS; see the ssl_ options") {
  settings.tls.enabled = ParseSwitch(value.text);
}

SHERWOOD_FLAG(slab_growth_factor, 'f', "NUM", "", "Has no effect") {
  ParseNumber(value.text, 1.000001, 1e6);
  settings.notes.emplace_back("-f has no effect: Sherwood chooses its own size classes");
}

SHERWOOD_FLAG(slab_min_size, 'n', "BYTES", "", "Has no effect") {
  ParseSize(value.text, 1, 1, kGiB);
  settings.notes.emplace_back("-n has no effect: Sherwood chooses its own size classes");
}

SHERWOOD_FLAG(napi_ids, 'N', "NUM", "", "Has no effect") {
  ParseInt(value.text, 1, INT_MAX);
  settings.notes.emplace_back("-N has no effect: Sherwood does not pick workers by NAPI id");
}

}  // namespace sherwood::server
