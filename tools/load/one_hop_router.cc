#include "tools/load/one_hop_router.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/user_error.h"
#include "server/settings/words.h"
#include "tools/load/server_stats.h"

namespace sherwood::tools {
namespace {

constexpr auto kFilterLifetime = std::chrono::seconds(1);

std::vector<std::string> FetchLinkAddresses(const std::vector<std::string>& servers) {
  std::vector<std::string> links;
  std::string members;
  for (const std::string& server : servers) {
    const ServerStats group(server, "group");
    if (!group.Has("self")) throw UserError(server + " is in no group; start it with --group-self");
    links.push_back(group.Text("self"));
    members = group.Text("members");
  }
  if (!std::ranges::is_permutation(links, server::SplitList(members))) {
    throw UserError(fmt::format(
        "the group links at {}; give one client address for each of these servers", members));
  }
  return links;
}

group::BloomFilter FetchHotKeys(const std::string& server) {
  const ServerStats hot_set(server, "hotset");
  std::string hex;
  for (int line = 0; hot_set.Has(fmt::format("bloom:{}", line)); ++line) {
    hex += hot_set.Text(fmt::format("bloom:{}", line));
  }
  return {hex, static_cast<uint32_t>(hot_set.Number("bloom_hashes"))};
}

}  // namespace

OneHopRouter::OneHopRouter(std::vector<std::string> servers)
    : servers_(std::move(servers)),
      ring_(FetchLinkAddresses(servers_)),
      hot_keys_(FetchHotKeys(servers_.at(0))) {}

size_t OneHopRouter::ServerFor(std::string_view key, size_t batch) {
  const size_t any = batch % servers_.size();
  if (const auto now = std::chrono::steady_clock::now(); now > fetched_at_ + kFilterLifetime) {
    hot_keys_ = FetchHotKeys(servers_[any]);
    fetched_at_ = now;
  }
  return hot_keys_.MayContain(key) ? any : OwnerOf(key);
}

}  // namespace sherwood::tools
