#include "group/replication/hot_set_chooser.h"

#include <algorithm>
#include <unordered_set>
#include <utility>

namespace sherwood::group {
namespace {

constexpr auto kReportLifetime = std::chrono::seconds(3);
constexpr float kSamplesToEnter = 3;
// Multiplies the read rate of a key that is already hot, so that noise does not move it in and out.
constexpr float kHysteresisFactor = 2;

// Replication saves one forward for each read, and costs messages to all n servers for each write.
// So a key needs reads / writes >= n in strong mode, n / 2 in eventual mode, which sends about half
// as many messages, and always at least 2.
double MinReadsPerWrite(Consistency consistency, size_t group_size) {
  const auto servers = static_cast<double>(group_size);
  return std::max(2.0, consistency == Consistency::kStrong ? servers : servers / 2);
}

}  // namespace

void HotSetChooser::SetReport(MemberId from, std::vector<store::KeyRate> rates, BootTime now) {
  reports_[from] = {std::move(rates), now};
}

std::vector<store::KeyRate> HotSetChooser::Totals(BootTime now) {
  std::erase_if(reports_,
                [now](const auto& each) { return now > each.second.at + kReportLifetime; });
  std::vector<store::KeyRate> totals;
  std::unordered_map<std::string_view, size_t> indexes;
  for (const auto& [member, report] : reports_) {
    for (const store::KeyRate& rate : report.rates) {
      const auto [index, is_new] = indexes.emplace(rate.key, totals.size());
      store::KeyRate& total =
          is_new ? totals.emplace_back(store::KeyRate{rate.key}) : totals[index->second];
      total.reads_per_second += rate.reads_per_second;
      total.writes_per_second += rate.writes_per_second;
      total.samples += rate.samples;
    }
  }
  return totals;
}

void HotSetChooser::Choose(const Limits& limits, const ReplicaBytes& replica_bytes, BootTime now) {
  std::vector<store::KeyRate> candidates = Totals(now);
  const std::unordered_set<std::string_view> incumbents(chosen_.begin(), chosen_.end());
  const double reads_per_write = MinReadsPerWrite(options_.consistency, limits.group_size);
  for (store::KeyRate& key : candidates) {
    if (!incumbents.contains(key.key)) continue;
    key.reads_per_second *= kHysteresisFactor;
    key.samples = std::max(key.samples, kSamplesToEnter);
  }
  std::erase_if(candidates, [&](const store::KeyRate& key) {
    return key.samples < kSamplesToEnter || key.reads_per_second < options_.hot_reads_per_second ||
           key.reads_per_second < reads_per_write * key.writes_per_second;
  });
  std::ranges::sort(candidates, std::ranges::greater(), &store::KeyRate::reads_per_second);

  const size_t max_keys = (options_.hot_keys + limits.group_size - 1) / limits.group_size;
  Bytes bytes_left = limits.bytes;
  chosen_.clear();
  for (store::KeyRate& key : candidates) {
    if (chosen_.size() == max_keys) break;
    const std::optional<Bytes> bytes = replica_bytes(key.key);
    if (!bytes || *bytes > bytes_left) continue;
    bytes_left -= *bytes;
    chosen_.push_back(std::move(key.key));
  }
}

}  // namespace sherwood::group
