#include "server/settings/conflicts.h"

#include <fmt/format.h>
#include <sysexits.h>

#include <algorithm>
#include <memory>

#include "base/formatting.h"
#include "base/user_error.h"
#include "group/membership/etcd_tls.h"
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

void ResolveEtcdAccess(const Source& source, Settings& settings) {
  group::EtcdAccess& access = settings.group.etcd_access;
  const group::EtcdTlsFiles& files = access.tls_files;
  const bool has_files = !files.ca.empty() || !files.cert.empty();
  if (access.user.empty() != access.password.empty()) {
    Refuse(source, {"group_etcd_user", "group_etcd_password_file"},
           "a login needs both --group-etcd-user and --group-etcd-password-file");
  }
  if (!files.key.empty() && files.cert.empty()) {
    Refuse(source, {"group_etcd_key_file"},
           "a key needs its certificate; add --group-etcd-cert-file");
  }
  if (settings.group.etcd.empty() && (has_files || !access.user.empty())) {
    Refuse(source, {"group_etcd_ca_file", "group_etcd_cert_file", "group_etcd_user"},
           "no etcd is named; add --group-etcd=HOST:PORT");
  }
  if (has_files && !access.https.value_or(true)) {
    Refuse(source, {"group_etcd"}, "certificates are given, so write https:// in place of http://");
  }
  try {
    if (access.https.value_or(has_files)) access.tls = std::make_shared<group::EtcdTls>(files);
  } catch (const UserError& error) {
    Refuse(source, {}, error.what());
  }
  if (!access.user.empty() && !access.tls &&
      !std::ranges::all_of(settings.group.etcd, NamesLoopback)) {
    settings.notes.emplace_back("etcd's password crosses the network in the clear; use https://");
  }
}

void ResolveGroup(const Source& source, Settings& settings) {
  ResolveEtcdAccess(source, settings);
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
  if (settings.flash.enabled()) {
    Refuse(source, {"ext_path"},
           "a member of a group cannot wait for a disk; leave ext_path out, or shard instead");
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
  settings.flash.max_item_bytes = settings.protocol.max_item_bytes;
  settings.flash.threads = settings.threads;
  settings.flash.io_uring = settings.io_uring;
  if (std::ranges::count(settings.flash.files, settings.memory_file, &store::FlashFile::path) > 0)
    Refuse(source, {"ext_path"}, "-e names the same file; give each its own");
  ResolveAuthentication(source, settings);
  CheckTls(source, settings);
  ResolveGroup(source, settings);
}

}  // namespace sherwood::server
