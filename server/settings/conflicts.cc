#include "server/settings/conflicts.h"

#include <fmt/format.h>
#include <sysexits.h>

#include <algorithm>

#include "base/formatting.h"
#include "group/membership/server_address.h"
#include "server/settings/quantity.h"

namespace sherwood::server {
namespace {

// Reports the error at the first of `names` that was given.
[[noreturn]] void Refuse(const Source& source, std::initializer_list<const char*> names,
                         const std::string& cause) {
  for (const char* name : names) {
    if (const Given* given = source.Find(name)) RefuseAt(given->place, cause, EX_USAGE);
  }
  throw EarlyExit(EX_USAGE, cause);
}

// Each kind of authentication exists in one protocol, so no listener may speak the other.
void RequireBinding(const Source& source, protocol::Binding binding, const std::string& cause,
                    Settings& settings) {
  if (source.Find("protocol") != nullptr && settings.protocol.binding != binding) {
    Refuse(source, {"protocol"}, cause + "; leave -B out");
  }
  settings.protocol.binding = binding;
  for (ListenAddress& address : settings.listen) {
    if (address.binding == protocol::Binding::kAuto) address.binding = binding;
    if (address.binding.value_or(binding) != binding) {
      Refuse(source, {"listen"}, cause + "; leave proto[...] out");
    }
  }
}

void ResolveAuthentication(const Source& source, Settings& settings) {
  const bool passwords = !settings.auth_file.empty();
  if (settings.sasl && passwords) Refuse(source, {"auth_file"}, "cannot go with -S; keep one");
  if (settings.sasl && settings.udp_port != 0) {
    Refuse(source, {"udp_port"}, "UDP cannot authenticate, and -S is on; use -U 0");
  }
  if (settings.sasl) {
    RequireBinding(source, protocol::Binding::kBinary, "-S works only over the binary protocol",
                   settings);
  }
  if (passwords) {
    RequireBinding(source, protocol::Binding::kText, "-Y works only over the text protocol",
                   settings);
  }
  if ((settings.sasl || passwords) && !settings.admin.empty() && settings.admin_token.empty()) {
    settings.notes.emplace_back(
        "with authentication on, the admin port answers only probes; give --admin-token-file");
  }
}

void CheckTls(const Source& source, const Settings& settings) {
  if (!settings.tls.enabled) {
    for (const ListenAddress& address : settings.listen) {
      if (address.tls == ListenAddress::Tls::kAsConfigured) continue;
      Refuse(source, {"listen"}, "notls:, btls: and mtls: need TLS; add -Z");
    }
  } else if (settings.tcp_port == 0) {
    Refuse(source, {"enable_ssl"}, "TLS needs a TCP port; give one with -p");
  } else if (settings.tls.chain_cert_file.empty()) {
    Refuse(source, {"enable_ssl"}, "TLS needs a certificate; add -o ssl_chain_cert=FILE");
  }
}

bool NamesLoopback(std::string_view address) {
  const std::string_view host =
      group::SplitServerAddress(address).value_or(group::ServerAddress()).host;
  return host == "localhost" || host == "::1" ||
         (host.starts_with("127.") && host.find_first_not_of("0123456789.") == std::string::npos);
}

void CheckGroupSecret(const Source& source, const Settings& settings) {
  const group::GroupOptions& group = settings.group;
  if (!group.secret.empty()) return;
  const auto remote = std::ranges::find_if_not(group.peers, NamesLoopback);
  if (!NamesLoopback(group.self) || remote != group.peers.end()) {
    Refuse(source, {NamesLoopback(group.self) ? "group_peers" : "group_self"},
           "links off loopback must be authenticated; add --group-secret-file=FILE");
  }
  if (settings.sasl || !settings.auth_file.empty() ||
      (settings.tls.enabled && settings.tls.verify != TlsSettings::Verify::kNone)) {
    Refuse(source, {"group_self"},
           "an open link would let anyone past the clients' login; add --group-secret-file=FILE");
  }
}

void ResolveGroup(const Source& source, Settings& settings) {
  group::GroupOptions& group = settings.group;
  if (!group.enabled()) {
    if (group.peers.empty() && group.etcd.empty()) return;
    Refuse(source, {"group_peers", "group_etcd"},
           "a group needs this server's own address; add --group-self=HOST:PORT");
  }
  if (group.peers.empty() == group.etcd.empty()) {
    Refuse(source, {"group_etcd", "group_self"},
           "a group needs its members from one place; give either --group-peers or --group-etcd");
  }
  if (!group.peers.empty() && std::ranges::find(group.peers, group.self) == group.peers.end()) {
    Refuse(source, {"group_peers"},
           fmt::format("the list lacks {}, which is --group-self; add it", group.self));
  }
  if (!settings.memory_file.empty()) {
    Refuse(source, {"memory_file"},
           "in a group, saved items may have been replaced elsewhere since; leave -e out");
  }
  settings.rbc.infer = false;
  if (settings.controller.inferred_rbc_trades_freely) {
    Refuse(source, {"infer_rbc"},
           "in a group a server sees only some of a request's misses; push requests or traces");
  }
  CheckGroupSecret(source, settings);
  group.max_item_bytes = settings.protocol.max_item_bytes;
  group.shared_settings =
      fmt::format("-I {}{}", group.max_item_bytes, settings.protocol.cas_enabled ? "" : " -C");
}

}  // namespace

void ResolveConflicts(const Source& source, Settings& settings) {
  if (settings.protocol.max_item_bytes > settings.memory_bytes / 2) {
    Refuse(source, {"max_item_size", "memory_limit"},
           fmt::format("-I is {}, over half of -m, which is {}; lower -I or raise -m",
                       DescribeBytes(settings.protocol.max_item_bytes),
                       DescribeBytes(settings.memory_bytes)));
  }
  if (const Given* ids = source.Find("napi_ids");
      ids != nullptr && ParseInt(ids->value.text, 1, INT32_MAX) > settings.threads) {
    Refuse(source, {"napi_ids"}, "there are more NAPI ids than threads; leave -N out");
  }
  if (settings.udp_port != 0 && source.Find("port") == nullptr)
    settings.tcp_port = settings.udp_port;
  if (settings.rbc.serve && settings.admin.empty()) {
    Refuse(source, {"serve_rbc"}, "caches poll the RBC server over HTTP; add --admin=HOST:PORT");
  }
  ResolveAuthentication(source, settings);
  CheckTls(source, settings);
  ResolveGroup(source, settings);
}

}  // namespace sherwood::server
