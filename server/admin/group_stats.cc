#include "server/admin/group_stats.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "group/bloom_filter.h"
#include "protocol/key_encoding.h"

namespace sherwood {
namespace {

constexpr size_t kHotKeysShown = 100;

template <Counter GroupCounters::*kCounter>
double ReadCounter(const GroupReport& report) {
  return static_cast<double>((report.counters.*kCounter).value());
}

double CountLinked(const GroupReport& report) {
  return static_cast<double>(std::ranges::count(report.peers, "", &PeerReport::trouble));
}

constexpr auto kGroupFields = std::to_array<ReportField<GroupReport>>({
    {"size", "size", "Members, with this server.",
     [](const GroupReport& report) { return static_cast<double>(report.members.size()); }},
    {"linked", "linked", "Other members with an open link.", CountLinked},
    {"settled", "settled", "1 once this server is the home of all its keys.",
     ReadCounter<&GroupCounters::settled>},
    {"hot_keys", "hot_keys", "Keys of the hot set, as this server holds it.",
     [](const GroupReport& report) { return static_cast<double>(report.hot_set.size()); }},
    {"own_hot_keys", "own_hot_keys", "Those whose home it is.",
     ReadCounter<&GroupCounters::own_hot_keys>},
    {"epochs", "epochs_total", "Times that it chose its hot keys.",
     ReadCounter<&GroupCounters::epochs>},
    {"copy_reads", "copy_reads_total", "Reads answered from a copy of another home's key.",
     [](const GroupReport& report) { return static_cast<double>(report.copy_reads); }},
    {"forwarded", "forwarded_total", "Commands sent to a key's home.",
     ReadCounter<&GroupCounters::forwarded>},
    {"forward_failures", "forward_failures_total", "Commands that got no answer from their home.",
     ReadCounter<&GroupCounters::forward_failures>},
    {"served_for_peers", "served_for_peers_total", "Commands that other members sent here.",
     ReadCounter<&GroupCounters::served_for_peers>},
    {"all_peers_writes", "all_peers_writes_total", "Writes of another home's key led from here.",
     ReadCounter<&GroupCounters::all_peers_writes>},
    {"abandoned_writes", "abandoned_writes_total", "Such writes that went to the home after all.",
     ReadCounter<&GroupCounters::abandoned_writes>},
    {"rounds", "rounds_total", "Changes of hot keys that were ordered here, as their home.",
     ReadCounter<&GroupCounters::rounds>},
    {"forgotten", "forgotten_total", "Values deleted because a failure left them in doubt.",
     ReadCounter<&GroupCounters::forgotten>},
    {"links_lost", "links_lost_total", "Links that closed.",
     ReadCounter<&GroupCounters::links_lost>},
});

std::string JoinMembers(const GroupReport& report) {
  return fmt::format("{}", fmt::join(report.members, ","));
}

StatList HotSetStats(const GroupReport& report) {
  // Some clients cannot read a long line.
  constexpr size_t kDigitsPerLine = 512;
  const BloomFilter filter(report.hot_set);
  StatList stats = {{"members", JoinMembers(report)},
                    {"keys", std::to_string(report.hot_set.size())},
                    {"bloom_bits", std::to_string(filter.bits())},
                    {"bloom_hashes", std::to_string(BloomFilter::kHashes)}};
  const std::string hex = filter.Hex();
  for (size_t at = 0; at < hex.size(); at += kDigitsPerLine) {
    stats.emplace_back(fmt::format("bloom:{}", at / kDigitsPerLine),
                       hex.substr(at, kDigitsPerLine));
  }
  return stats;
}

}  // namespace

std::span<const ReportField<GroupReport>> GroupStats::Fields() { return kGroupFields; }

std::optional<GroupReport> GroupStats::Report() const {
  if (group_ == nullptr) return std::nullopt;
  return group_->Report();
}

std::vector<KeyRate> GroupStats::TopRates(size_t count) const {
  return hot_keys_.Top(count, std::chrono::duration<double>(clock_.Now()).count());
}

KeyRate GroupStats::HottestKey() const {
  const std::vector<KeyRate> top = TopRates(1);
  return top.empty() ? KeyRate() : top.front();
}

std::vector<GroupStats::HotKey> GroupStats::HottestKeys() const {
  const std::optional<GroupReport> report = Report();
  std::vector<HotKey> keys;
  for (KeyRate& rate : TopRates(kHotKeysShown)) {
    const bool replicated =
        report && std::ranges::find(report->hot_set, rate.key) != report->hot_set.end();
    keys.push_back({std::move(rate), replicated});
  }
  return keys;
}

std::optional<StatList> GroupStats::Stats(std::string_view name) const {
  if (name == "hotkeys") return HotKeyStats();
  if (name != "group" && name != "hotset") return std::nullopt;
  const std::optional<GroupReport> report = Report();
  if (!report) return StatList{{"enabled", "0"}};
  return name == "group" ? MemberStats(*report) : HotSetStats(*report);
}

StatList GroupStats::HotKeyStats() const {
  StatList stats;
  int rank = 0;
  for (const auto& [rate, replicated] : HottestKeys()) {
    const auto add = [&](std::string_view field, std::string value) {
      stats.emplace_back(fmt::format("{}:{}", rank, field), std::move(value));
    };
    ++rank;
    const bool plain = IsPlainKey(rate.key) && rate.key.find('%') == std::string::npos;
    add("key", plain ? rate.key : PercentEncode(rate.key));
    add("reads_per_second", fmt::format("{:.1f}", rate.reads_per_second));
    add("writes_per_second", fmt::format("{:.1f}", rate.writes_per_second));
    add("replicated", replicated ? "1" : "0");
  }
  return stats;
}

StatList GroupStats::MemberStats(const GroupReport& report) const {
  StatList stats = {{"enabled", "1"},
                    {"self", options_.self},
                    {"consistency", ConsistencyName(options_.consistency)},
                    {"members", JoinMembers(report)}};
  for (const auto& field : kGroupFields) {
    stats.emplace_back(field.name, fmt::format("{:.0f}", field.read(report)));
  }
  for (const PeerReport& peer : report.peers) {
    stats.emplace_back("peer:" + peer.address, peer.state());
  }
  return stats;
}

}  // namespace sherwood
