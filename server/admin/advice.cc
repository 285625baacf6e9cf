#include "server/admin/advice.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include "base/formatting.h"
#include "server/settings/name_text.h"

namespace sherwood::server {
namespace {

using controller::PartitionReport;

// Fewer stores or reads than this may be chance, or the first moments after a start.
constexpr uint64_t kMinEvidence = 1000;
// The baseline comes from a sample, so a smaller share than this counts as no difference.
constexpr double kBaselineNoise = 0.02;
// The most partitions or backends that one kind of advice names.
constexpr size_t kMaxNamed = 3;

template <typename Read>
uint64_t SumOver(const controller::ControllerReport& report, Read read) {
  uint64_t sum = 0;
  for (const PartitionReport& each : report.partitions) sum += std::invoke(read, each.stats);
  return sum;
}

Bytes WholeMebibytes(Bytes bytes) { return (bytes + kMiB - 1) / kMiB; }

// A name that had to be encoded, or that has a space, would mean something else in a command.
bool CanNameInCommand(const AdviceInput& input, std::string_view name) {
  return input.takes_control_commands && NameAsText(name) == name &&
         name.find(' ') == std::string_view::npos;
}

void AdviseOnDiscovery(const AdviceInput& input, std::vector<Advice>& advice) {
  const std::vector<PartitionReport>& partitions = input.report.partitions;
  if (!input.discovers || std::ranges::any_of(partitions, &PartitionReport::discovered)) return;
  const store::PartitionStats& unsorted = partitions.front().stats;
  const uint64_t items = SumOver(input.report, &store::PartitionStats::items);
  if (unsorted.stores < kMinEvidence || unsorted.items < kMinEvidence / 10 ||
      2 * unsorted.items < items) {
    return;
  }
  advice.push_back(
      {"nothing_discovered",
       fmt::format("Discovery has found no kind of key, so {} items share the partition 'default'. "
                   "If they come from several backends, give each a pattern in the config file, "
                   "like this one.",
                   fmt::group_digits(unsorted.items)),
       "[partition.users]\npatterns = [\"user*\"]"});
}

void AdviseOnUnread(const AdviceInput& input, std::vector<Advice>& advice) {
  // While nothing is read, the cache may only be being loaded.
  if (SumOver(input.report, &store::PartitionStats::all_hits) < kMinEvidence) return;
  const Bytes cap_mebibytes = WholeMebibytes(input.memory_bytes / 100);
  const Bytes cap_bytes = cap_mebibytes * kMiB;
  std::vector<const PartitionReport*> unread;
  // `default` gets no cap, as every new kind of key starts there.
  for (const PartitionReport& each : std::span(input.report.partitions).subspan(1)) {
    if (each.stats.stores >= kMinEvidence && each.stats.all_hits() + each.stats.all_misses() == 0 &&
        each.stats.used_bytes > cap_bytes && !each.spec.is_bounded()) {
      unread.push_back(&each);
    }
  }
  std::ranges::sort(unread, std::greater(), [](const PartitionReport* each) {
    return std::pair(each->stats.used_bytes, ~each->identity);  // ties go to the oldest
  });
  unread.resize(std::min(unread.size(), kMaxNamed));
  for (const PartitionReport* each : unread) {
    const std::string& name = each->spec.name;
    const bool has_line = CanNameInCommand(input, name);
    advice.push_back(
        {"never_read",
         fmt::format("Partition '{}' holds {}. It has been written {} times and never read. Unless "
                     "its reads are still to come, stop storing it, or give it a maximum{}.",
                     NameAsText(name), DescribeBytesRoughly(each->stats.used_bytes),
                     fmt::group_digits(each->stats.stores),
                     has_line ? " by sending this to the cache's port" : ""),
         has_line ? fmt::format("partition resize {} max={}MiB", name, cap_mebibytes) : ""});
  }
}

// The forecasts model LRU partitions, so under other policies only their ratio can be trusted.
void AdviseOnMemory(const AdviceInput& input, std::vector<Advice>& advice) {
  constexpr double kMinShareOfMisses = 0.1;
  constexpr double kMinShareOfReads = 0.005;
  if (input.forecasts.size() != 3 || !IsShortOfMemory(input.report, input.memory_bytes) ||
      SumOver(input.report, &store::PartitionStats::misses) < kMinEvidence) {
    return;
  }
  const double miss_ratio = input.forecasts[1].miss_ratio;
  const double saved = miss_ratio - input.forecasts[2].miss_ratio;
  if (saved < std::max(kMinShareOfReads, kMinShareOfMisses * miss_ratio)) return;
  advice.push_back(
      {"more_memory",
       fmt::format("Twice the memory would save about {:.0f}% of the recent misses, by an estimate "
                   "from the miss curves. If the machine has room, start with this flag.",
                   5 * std::round(20 * saved / miss_ratio)),
       fmt::format("-m {}", WholeMebibytes(2 * input.memory_bytes))});
}

void AdviseOnCompression(const AdviceInput& input, std::vector<Advice>& advice) {
  constexpr double kMinSavedShare = 0.2;
  const auto used = static_cast<double>(SumOver(input.report, &store::PartitionStats::used_bytes));
  double saved = 0;
  std::vector<std::string> gains;
  for (const CompressionEstimate& each : input.compression) {
    if (each.saved_share < kMinSavedShare) continue;
    saved += each.saved_share * static_cast<double>(each.used_bytes);
    if (gains.size() == kMaxNamed) continue;
    gains.push_back(
        fmt::format("'{}' to {:.0f}%", NameAsText(each.partition), 100 * (1 - each.saved_share)));
  }
  if (saved == 0 || saved < kMinSavedShare * used) return;
  advice.push_back(
      {"compress",
       fmt::format("Compression would fit about {:.1f} times as many items in the same memory, by "
                   "an estimate from a sample of the values. It would shrink {}. Read what it can "
                   "reveal in the manual's security page, and then start with this flag.",
                   used / (used - saved), fmt::join(gains, ", ")),
       "--compress"});
}

void AdviseOnBackends(const AdviceInput& input, std::vector<Advice>& advice) {
  const std::span names(input.unmatched_backends);
  for (const std::string& name : names.first(std::min(names.size(), kMaxNamed))) {
    const bool has_line = CanNameInCommand(input, name);
    advice.push_back(
        {"unmatched_backend",
         fmt::format("Requests report the backend '{}', but no partition has that name, so it can "
                     "be given no memory. If it is cached here, report it under its partition's "
                     "name{}.",
                     NameAsText(name),
                     has_line ? ", or, if its keys start with its name, send this to the cache's "
                                "port"
                              : ""),
         has_line ? "partition add " + name : ""});
  }
}

}  // namespace

Verdict CompareWithBaseline(const controller::ControllerReport& report, Bytes memory_bytes) {
  Verdict verdict;
  verdict.misses = SumOver(report, &store::PartitionStats::misses);
  for (const PartitionReport& each : report.partitions) {
    verdict.baseline_misses += each.baseline_misses;
  }
  // With compression, the baseline evicts before the cache does.
  const bool compresses = std::ranges::any_of(report.partitions, [](const PartitionReport& each) {
    return each.stats.encoded.compressed_items > 0;
  });
  const bool has_evicted = SumOver(report, &store::PartitionStats::evictions) > 0 ||
                           (compresses && verdict.baseline_misses >= verdict.misses + kMinEvidence);
  verdict.is_comparable = has_evicted && verdict.baseline_misses >= kMinEvidence;
  if (!verdict.is_comparable) {
    verdict.headline = "Too early to tell";
    verdict.text = has_evicted ? "There have been too few misses to compare."
                               : "Nothing has been evicted yet. The policy makes a difference once "
                                 "the cache is full.";
    return verdict;
  }
  const double saved =
      1 - static_cast<double>(verdict.misses) / static_cast<double>(verdict.baseline_misses);
  verdict.headline =
      std::abs(saved) < kBaselineNoise
          ? "About as many misses"
          : fmt::format("{:.0f}% {} misses", 100 * std::abs(saved), saved > 0 ? "fewer" : "more");
  verdict.text = fmt::format(
      "{} reads have missed. One shared LRU cache of {}, such as memcached, would have missed "
      "about {}.",
      fmt::group_digits(verdict.misses), DescribeBytes(memory_bytes),
      fmt::group_digits(verdict.baseline_misses));
  if (saved >= kBaselineNoise && static_cast<double>(report.matching_memory_bytes) >
                                     (1 + kBaselineNoise) * static_cast<double>(memory_bytes)) {
    verdict.text += fmt::format(" To match the recent misses, it would need about {} or more.",
                                DescribeBytesRoughly(report.matching_memory_bytes));
  }
  return verdict;
}

std::optional<double> MissChange(const PartitionReport& partition, const Verdict& verdict) {
  if (!verdict.is_comparable || partition.baseline_misses < kMinEvidence / 10) return std::nullopt;
  return static_cast<double>(partition.stats.misses) /
             static_cast<double>(partition.baseline_misses) -
         1;
}

bool IsShortOfMemory(const controller::ControllerReport& report, Bytes memory_bytes) {
  // A full cache also has free slots and pages, most of all a small one.
  return SumOver(report, &store::PartitionStats::used_bytes) >= memory_bytes / 4 * 3 &&
         std::ranges::any_of(report.partitions, [](const PartitionReport& each) {
           return each.stats.evictions > 0 && each.stats.used_bytes < each.spec.max_bytes / 10 * 9;
         });
}

std::vector<Advice> Advise(const AdviceInput& input) {
  std::vector<Advice> advice;
  AdviseOnDiscovery(input, advice);
  AdviseOnUnread(input, advice);
  AdviseOnMemory(input, advice);
  AdviseOnCompression(input, advice);
  AdviseOnBackends(input, advice);
  return advice;
}

}  // namespace sherwood::server
