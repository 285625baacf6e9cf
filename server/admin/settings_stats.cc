#include "server/admin/settings_stats.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/formatting.h"
#include "server/settings/flag.h"

namespace sherwood::server {
namespace {

std::string YesOrNo(bool truth) { return truth ? "yes" : "no"; }

std::string OrNull(const std::string& text) {
  if (text.empty()) return "NULL";
  const auto is_control = [](char c) { return static_cast<unsigned char>(c) < ' '; };
  return std::ranges::any_of(text, is_control) ? Printable(text) : text;
}

protocol::StatList MemcachedStats(const Settings& settings) {
  using std::to_string;
  constexpr std::array kBindings = {"auto-negotiate", "ascii", "binary"};
  const protocol::ProtocolOptions& protocol = settings.protocol;
  const TlsSettings& tls = settings.tls;
  return {
      {"maxbytes", to_string(settings.memory_bytes)},
      {"maxconns", to_string(settings.max_connections)},
      {"tcpport", to_string(settings.tcp_port)},
      {"udpport", to_string(settings.udp_port)},
      {"inter", OrNull(settings.values.at("listen"))},
      {"verbosity", to_string(settings.verbosity)},
      {"evictions", settings.evict ? "on" : "off"},
      {"domain_socket", OrNull(settings.unix_socket)},
      {"umask", fmt::format("{:o}", settings.unix_mask)},
      {"shutdown_command", YesOrNo(protocol.shutdown_enabled)},
      {"num_threads", to_string(settings.threads)},
      {"stat_key_prefix", OrNull({protocol.delimiter})},
      {"detail_enabled", YesOrNo(protocol.detail_enabled)},
      {"reqs_per_event", to_string(settings.requests_per_event)},
      {"cas_enabled", YesOrNo(protocol.cas_enabled)},
      {"tcp_backlog", to_string(settings.backlog)},
      {"binding_protocol", kBindings.at(static_cast<size_t>(protocol.binding))},
      {"auth_enabled_sasl", YesOrNo(settings.sasl)},
      {"auth_enabled_ascii", settings.auth_file.empty() ? "no" : OrNull(settings.auth_file)},
      {"item_size_max", to_string(protocol.max_item_bytes)},
      {"maxconns_fast", YesOrNo(settings.maxconns_fast)},
      // Pages always move between size classes, and a sweep always looks for dead items.
      {"slab_reassign", "yes"},
      {"slab_automove", "1"},
      {"lru_crawler", "yes"},
      {"flush_enabled", YesOrNo(protocol.flush_enabled)},
      {"dump_enabled", YesOrNo(protocol.dump_enabled)},
      {"hash_algorithm", "xxh3"},
      {"lru_maintainer_thread", "no"},
      {"temp_lru", "no"},
      {"idle_timeout", to_string(settings.idle_timeout.count())},
      {"track_sizes", YesOrNo(protocol.track_sizes)},
      {"inline_ascii_response", "no"},
      {"ssl_enabled", YesOrNo(tls.enabled)},
      {"ssl_chain_cert", OrNull(tls.chain_cert_file)},
      {"ssl_key", OrNull(tls.key_file)},
      {"ssl_verify_mode", to_string(static_cast<int>(tls.verify))},
      {"ssl_keyformat", tls.key_is_der ? "2" : "1"},
      {"ssl_ciphers", OrNull(tls.ciphers)},
      {"ssl_ca_cert", OrNull(tls.ca_cert_file)},
      {"ssl_session_cache", YesOrNo(tls.session_cache)},
      {"ssl_kernel_tls", YesOrNo(tls.kernel_tls)},
      {"ssl_min_version", fmt::format("tlsv1.{}", static_cast<int>(tls.min_version))},
      {"memory_file", OrNull(settings.memory_file)},
      {"client_flags_size", "4"},
  };
}

}  // namespace

protocol::StatList SettingsStatList(const Settings& settings) {
  protocol::StatList stats = MemcachedStats(settings);
  for (const Flag& flag : AllFlags()) {
    // A list can outgrow the line that clients allow a stat, but that of --admin is short.
    const bool may_be_long = flag.is_list() && &flag != FindFlag("admin");
    if (flag.section < FlagSection::kSherwood || may_be_long) continue;
    stats.emplace_back(flag.name, OrNull(settings.values.at(flag.name)));
  }
  return stats;
}

}  // namespace sherwood::server
