// Symmetric caching between servers.

#include <fmt/format.h>

#include <algorithm>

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

std::vector<std::string> ReadServerAddresses(std::string_view list) {
  std::vector<std::string> addresses;
  for (const std::string& entry : SplitList(list)) {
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

}  // namespace

SHERWOOD_FLAG(group_self, 0, "HOST:PORT", "", "Join a group, and take its links at this address") {
  settings.group.self = ReadServerAddress(value.text);
}

SHERWOOD_FLAG(group_peers, 0, "HOST:PORT,...", "",
              "The --group-self of every member, with this one") {
  settings.group.peers = ReadServerAddresses(value.text);
}

SHERWOOD_FLAG(group_etcd, 0, "HOST:PORT,...", "", "Find the members in this etcd instead") {
  settings.group.etcd = ReadServerAddresses(value.text);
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
