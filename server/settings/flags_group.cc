// Symmetric caching between servers.

#include <fmt/format.h>

#include <algorithm>
#include <boost/locale/encoding_utf.hpp>
#include <optional>

#include "base/user_error.h"
#include "group/membership/membership.h"
#include "group/membership/server_address.h"
#include "server/settings/flag.h"
#include "server/settings/listen_address.h"
#include "server/settings/quantity.h"
#include "server/settings/text_file.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

constexpr FlagSection kSection = FlagSection::kGroup;

// Members identify each other by this text, so it is normalized to one spelling.
std::string ReadServerAddress(std::string_view text) {
  const ListenAddress address = ParseHostAndPort(Trim(text));
  const std::string host = Lowercase(address.host);
  const bool ipv6 = host.find(':') != std::string::npos;
  std::string joined =
      fmt::format("{}:{}", ipv6 ? "[" + host + "]" : host, address.port.value_or(0));
  if (!group::SplitServerAddress(joined) || host == "0.0.0.0" || host == "::") {
    throw UserError(Quoted(text) + " names no one server; write it like 10.0.0.1:11311");
  }
  return joined;
}

std::vector<std::string> ReadServerAddresses(const std::vector<std::string>& entries) {
  std::vector<std::string> addresses;
  for (const std::string& entry : entries) {
    std::string address = ReadServerAddress(entry);
    if (std::ranges::find(addresses, address) != addresses.end()) {
      throw UserError(Quoted(entry) + " is given twice; keep one");
    }
    addresses.push_back(std::move(address));
  }
  if (addresses.size() > group::kMaxMembers) {
    throw UserError(
        fmt::format("{} servers are over the limit of {}", addresses.size(), group::kMaxMembers));
  }
  return addresses;
}

// Reduces a URL, as etcd's own tools take it, to HOST:PORT. Returns whether it said https.
std::optional<bool> StripScheme(std::string& endpoint) {
  const size_t end = endpoint.find("://");
  if (end == std::string::npos) return std::nullopt;
  const std::string scheme = Lowercase(Trim(endpoint.substr(0, end)));
  if (scheme != "http" && scheme != "https") {
    throw UserError(Quoted(scheme) + " is no scheme of etcd's; write http:// or https://");
  }
  endpoint.erase(0, end + 3);
  if (endpoint.ends_with('/')) endpoint.pop_back();
  return scheme == "https";
}

}  // namespace

SHERWOOD_FLAG(group_self, 0, "HOST:PORT", "", "Join a group, and take its links at this address") {
  settings.group.self = ReadServerAddress(value.text);
}

SHERWOOD_FLAG(group_peers, 0, "HOST:PORT,...", "",
              "The --group-self of every member, with this one") {
  settings.group.peers = ReadServerAddresses(SplitList(value.text));
}

SHERWOOD_FLAG(group_etcd, 0, "HOST:PORT,...", "",
              "Find the members in this etcd instead; https://HOST:PORT for TLS") {
  std::vector<std::string> endpoints = SplitList(value.text);
  std::optional<bool>& https = settings.group.etcd_access.https;
  for (std::string& endpoint : endpoints) {
    const std::optional<bool> said = StripScheme(endpoint);
    if (said && https && said != https) throw UserError("it mixes http:// and https://; use one");
    if (said) https = said;
  }
  settings.group.etcd = ReadServerAddresses(endpoints);
}

SHERWOOD_FLAG(group_etcd_ca_file, 0, "FILE", "",
              "Use TLS, and trust these authorities in place of the system's") {
  settings.group.etcd_access.tls_files.ca = value.Path();
}

SHERWOOD_FLAG(group_etcd_cert_file, 0, "FILE", "", "Use TLS, and show etcd this certificate") {
  settings.group.etcd_access.tls_files.cert = value.Path();
}

SHERWOOD_FLAG(group_etcd_key_file, 0, "FILE", "", "That certificate's key, if it is apart") {
  settings.group.etcd_access.tls_files.key = value.Path();
}

SHERWOOD_FLAG(group_etcd_user, 0, "NAME", "", "Log in to etcd as this user") {
  if (value.text.find(':') != std::string::npos) {
    throw UserError("give only the name here, and the password in --group-etcd-password-file");
  }
  settings.group.etcd_access.user = value.text;
}

SHERWOOD_FLAG(group_etcd_password_file, 0, "FILE", "", "A file that holds that user's password") {
  const std::string password(Trim(ReadTextFile(value.Path())));
  if (password.empty() || password.find('\n') != std::string::npos) {
    throw UserError(value.Path() + " must hold the password alone, on one line");
  }
  if (boost::locale::conv::utf_to_utf<char>(password) != password) {
    throw UserError(value.Path() + " is not valid UTF-8; save it in that encoding");
  }
  settings.group.etcd_access.password = password;
}

SHERWOOD_FLAG(group_etcd_lease, 0, "SECONDS", "",
              "How long a member serves without etcd, and a dead one keeps its keys: 10, or "
              "three times --group-lease if that is more") {
  settings.group.etcd_lease =
      std::chrono::ceil<std::chrono::seconds>(Duration(ParseSeconds(value.text, 1, 3600)));
}

SHERWOOD_FLAG(group_name, 0, "NAME", "default", "The group's name in etcd") {
  const auto allowed = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '-' || c == '_' || c == '.';
  };
  if (value.text.size() > 64 || !std::ranges::all_of(value.text, allowed)) {
    throw UserError(Quoted(value.text) +
                    " is no name; use up to 64 letters, digits, '-', '_' or '.'");
  }
  settings.group.name = value.text;
}

SHERWOOD_FLAG(group_consistency, 0, "MODE",
              group::ConsistencyName(group::GroupOptions().consistency),
              "strong, or eventual for writes of hot keys that do not wait") {
  settings.group.consistency =
      static_cast<group::Consistency>(ParseChoice(value.text, {"strong", "eventual"}));
}

SHERWOOD_FLAG(group_secret_file, 0, "FILE", "",
              "A file that holds the members' shared secret; needed off loopback") {
  constexpr size_t kMinSecret = 16;
  settings.group.secret = ReadTokenFile(value.Path());
  if (settings.group.secret.size() < kMinSecret) {
    throw UserError(
        fmt::format("the secret in {} is under {} bytes; `openssl rand -hex 32` makes one",
                    value.Path(), kMinSecret));
  }
}

SHERWOOD_FLAG(group_lease, 0, "SECONDS", DefaultText(group::GroupOptions().lease),
              "How long a replica stays valid after the last message from its key's owner, and so "
              "how long a failure blocks writes") {
  settings.group.lease =
      std::chrono::round<std::chrono::milliseconds>(Duration(ParseSeconds(value.text, 0.1, 30)));
}

SHERWOOD_FLAG(group_hot_keys, 0, "NUM", DefaultText(group::GroupOptions().hot_keys),
              "The most keys that every member holds") {
  settings.group.hot_keys = ParseInt(value.text, 0, 65536);
}

SHERWOOD_FLAG(group_hot_rate, 0, "NUM", DefaultText(group::GroupOptions().hot_reads_per_second),
              "The fewest reads a second, over the group, that make a key hot") {
  settings.group.hot_reads_per_second = ParseNumber(value.text, 0, 1e9);
}

}  // namespace sherwood::server
