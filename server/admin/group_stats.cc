#include "server/admin/group_stats.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "group/replication/bloom_filter.h"
#include "protocol/wire/key_encoding.h"

namespace sherwood::server {
namespace {

constexpr size_t kHotKeysShown = 100;

template <Counter group::GroupCounters::*kCounter>
double ReadCounter(const group::GroupReport& report) {
  return static_cast<double>((report.counters.*kCounter).value());
}

double CountLinked(const group::GroupReport& report) {
  return static_cast<double>(std::ranges::count(report.peers, "", &group::PeerReport::error));
}

constexpr auto kGroupFields = std::to_array<ReportField<group::GroupReport>>({
    {"size", "size", "Members, with this server.",
     [](const group::GroupReport& report) { return static_cast<double>(report.members.size()); }},
    {"linked", "linked", "Other members with an open link.", CountLinked},
    {"settled", "settled", "1 once this server has taken on all the keys that it owns.",
     ReadCounter<&group::GroupCounters::settled>},
    {"hot_keys", "hot_keys", "Keys of the hot set, as this server holds it.",
     [](const group::GroupReport& report) { return static_cast<double>(report.hot_set.size()); }},
    {"own_hot_keys", "own_hot_keys", "Those that this server owns.",
     ReadCounter<&group::GroupCounters::own_hot_keys>},
    {"epochs", "epochs_total", "Times that it chose its hot keys.",
     ReadCounter<&group::GroupCounters::epochs>},
    {"copy_reads", "copy_reads_total", "Reads answered from a replica of another server's key.",
     [](const group::GroupReport& report) { return static_cast<double>(report.replica_reads); }},
    {"forwarded", "forwarded_total", "Commands sent to a key's owner.",
     ReadCounter<&group::GroupCounters::forwarded>},
    {"forward_failures", "forward_failures_total",
     "Commands that got no answer from the key's owner.",
     ReadCounter<&group::GroupCounters::forward_failures>},
    {"served_for_peers", "served_for_peers_total", "Commands that other members sent here.",
     ReadCounter<&group::GroupCounters::served_for_peers>},
    {"all_peers_writes", "all_peers_writes_total",
     "Writes of another server's key broadcast from here.",
     ReadCounter<&group::GroupCounters::all_peers_writes>},
    {"abandoned_writes", "abandoned_writes_total", "Such writes that went to the owner after all.",
     ReadCounter<&group::GroupCounters::abandoned_writes>},
    {"rounds", "rounds_total", "Changes of hot keys that were ordered here, as their owner.",
     ReadCounter<&group::GroupCounters::invalidations>},
    {"forgotten", "forgotten_total", "Values deleted because a failure left them in doubt.",
     ReadCounter<&group::GroupCounters::forgotten>},
    {"links_lost", "links_lost_total", "Links that closed.",
     ReadCounter<&group::GroupCounters::links_lost>},
});

std::string JoinMembers(const group::GroupReport& report) {
  return fmt::format("{}", fmt::join(report.members, ","));
}

protocol::StatList HotSetStats(const group::GroupReport& report) {
  // Some clients cannot read a long line.
  constexpr size_t kDigitsPerLine = 512;
  const group::BloomFilter filter(report.hot_set);
  protocol::StatList stats = {{"members", JoinMembers(report)},
                              {"keys", std::to_string(report.hot_set.size())},
                              {"bloom_bits", std::to_string(filter.bits())},
                              {"bloom_hashes", std::to_string(group::BloomFilter::kHashes)}};
  const std::string hex = filter.Hex();
  for (size_t at = 0; at < hex.size(); at += kDigitsPerLine) {
    stats.emplace_back(fmt::format("bloom:{}", at / kDigitsPerLine),
                       hex.substr(at, kDigitsPerLine));
  }
  return stats;
}

}  // namespace

std::span<const ReportField<group::GroupReport>> GroupStats::Fields() { return kGroupFields; }

std::optional<group::GroupReport> GroupStats::Report() const {
  if (group_ == nullptr) return std::nullopt;
  return group_->Report();
}

std::vector<store::KeyRate> GroupStats::TopRates(size_t count) const {
  return hot_keys_.Top(count, std::chrono::duration<double>(clock_.Now()).count());
}

store::KeyRate GroupStats::HottestKey() const {
  const std::vector<store::KeyRate> top = TopRates(1);
  return top.empty() ? store::KeyRate() : top.front();
}

std::vector<GroupStats::HotKey> GroupStats::HottestKeys() const {
  const std::optional<group::GroupReport> report = Report();
  std::vector<HotKey> keys;
  for (store::KeyRate& rate : TopRates(kHotKeysShown)) {
    const bool replicated =
        report && std::ranges::find(report->hot_set, rate.key) != report->hot_set.end();
    keys.push_back({std::move(rate), replicated});
  }
  return keys;
}

std::optional<protocol::StatList> GroupStats::Stats(std::string_view section) const {
  if (section == "hotkeys") return HotKeyStats();
  if (section != "group" && section != "hotset") return std::nullopt;
  const std::optional<group::GroupReport> report = Report();
  if (!report) return protocol::StatList{{"enabled", "0"}};
  return section == "group" ? MembershipStats(*report) : HotSetStats(*report);
}

protocol::StatList GroupStats::HotKeyStats() const {
  protocol::StatList stats;
  int rank = 0;
  for (const auto& [rate, replicated] : HottestKeys()) {
    const auto add = [&](std::string_view field, std::string value) {
      stats.emplace_back(fmt::format("{}:{}", rank, field), std::move(value));
    };
    ++rank;
    const bool plain = protocol::IsPlainKey(rate.key) && rate.key.find('%') == std::string::npos;
    add("key", plain ? rate.key : protocol::PercentEncode(rate.key));
    add("reads_per_second", fmt::format("{:.1f}", rate.reads_per_second));
    add("writes_per_second", fmt::format("{:.1f}", rate.writes_per_second));
    add("replicated", replicated ? "1" : "0");
  }
  return stats;
}

protocol::StatList GroupStats::MembershipStats(const group::GroupReport& report) const {
  protocol::StatList stats = {{"enabled", "1"},
                              {"self", options_.self},
                              {"consistency", group::ConsistencyName(options_.consistency)},
                              {"members", JoinMembers(report)}};
  for (const auto& field : kGroupFields) {
    stats.emplace_back(field.name, fmt::format("{:.0f}", field.read(report)));
  }
  for (const group::PeerReport& peer : report.peers) {
    stats.emplace_back("peer:" + peer.address, peer.state());
  }
  return stats;
}

}  // namespace sherwood::server
