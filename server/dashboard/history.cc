// In every sample and every view, each partition counts exactly once: by name or among the rest.

#include "server/dashboard/history.h"

#include <algorithm>
#include <map>
#include <ranges>
#include <utility>

namespace sherwood::server {
namespace {

double ShareOf(double part, double whole) { return whole > 0 ? part / whole : 0; }

// The names with the highest scores, in alphabetical order.
std::vector<std::string_view> TopNames(const std::map<std::string_view, double>& scores) {
  std::vector<std::string_view> names;
  names.reserve(scores.size());
  for (const auto& [name, score] : scores) names.push_back(name);
  std::ranges::sort(names, {}, [&](auto name) { return std::pair(-scores.at(name), name); });
  names.resize(std::min(names.size(), History::kMaxShown));
  std::ranges::sort(names);
  return names;
}

}  // namespace

HistoryFigures& HistoryFigures::operator+=(const HistoryFigures& other) {
  allocated_bytes += other.allocated_bytes;
  hits += other.hits;
  misses += other.misses;
  rbc += other.rbc;
  query_p99_ms = std::max(query_p99_ms, other.query_p99_ms);
  return *this;
}

bool History::IsDue(Instant now) const {
  constexpr Duration kPausePerPartition{0.0005};
  return now - last_sample_ >= kPausePerPartition * static_cast<double>(last_partitions_);
}

History::Entry History::Read(const controller::PartitionReport& partition) {
  if (partition.id >= last_seen_.size()) last_seen_.resize(partition.id + 1);
  LastSeen& last = last_seen_[partition.id];
  const store::PartitionStats& stats = partition.stats;
  // An id is used again after a removal, and then its counts start from zero.
  if (last.name == nullptr || *last.name != partition.spec.name || stats.hits < last.hits ||
      stats.misses < last.misses) {
    last = {.name = std::make_shared<const std::string>(partition.spec.name)};
  }
  return {.name = last.name,
          .figures = {.allocated_bytes = partition.allocated_bytes,
                      .hits = stats.hits - std::exchange(last.hits, stats.hits),
                      .misses = stats.misses - std::exchange(last.misses, stats.misses),
                      .rbc = partition.rbc,
                      .query_p99_ms = partition.query_p99_ms}};
}

void History::Add(const controller::ControllerReport& report, Instant now) {
  Sample sample{.moment = {.when = now,
                           .length = now - last_sample_,
                           .moved_bytes = report.moved_bytes - last_moved_bytes_,
                           .request_p99_ms = report.request_p99_ms,
                           .unmatched_rbc = report.unmatched_rbc,
                           .rbc_source = report.rbc_source}};
  last_sample_ = now;
  last_moved_bytes_ = report.moved_bytes;
  last_partitions_ = report.partitions.size();

  std::vector<Entry> entries;
  HistoryFigures all;
  for (const controller::PartitionReport& partition : report.partitions) {
    sample.moment.used_bytes += partition.stats.used_bytes;
    Entry entry = Read(partition);
    all += entry.figures;
    if (entry.figures != HistoryFigures{}) entries.push_back(std::move(entry));
  }
  for (Entry& entry : entries) {
    entry.score = ShareOf(static_cast<double>(entry.figures.allocated_bytes),
                          static_cast<double>(all.allocated_bytes)) +
                  ShareOf(entry.figures.rbc, all.rbc);
  }
  const auto cut = entries.begin() + static_cast<ptrdiff_t>(std::min(entries.size(), kMaxKept));
  // Among equals the name decides, so that the same ones are kept each time.
  std::ranges::partial_sort(entries, cut, {}, [](const Entry& entry) {
    return std::pair(-entry.score, std::string_view(*entry.name));
  });
  sample.entries.assign(entries.begin(), cut);
  for (auto entry = cut; entry != entries.end(); ++entry) sample.rest += entry->figures;

  if (samples_.size() == kMaxSamples) samples_.pop_front();
  samples_.push_back(std::move(sample));
}

HistoryView History::View(Instant since) const {
  const auto first = std::ranges::partition_point(
      samples_, [since](const Sample& sample) { return sample.moment.when <= since; });
  const std::ranges::subrange samples(first, samples_.end());

  // score = sum over the samples, with the latest weighted by their count. A new partition then
  // shows at once, while the selection stays stable.
  std::map<std::string_view, double> scores;
  for (const Sample& sample : samples) {
    const double weight = &sample == &samples_.back() ? static_cast<double>(samples.size()) : 1;
    for (const Entry& entry : sample.entries) scores[*entry.name] += weight * entry.score;
  }
  const std::vector<std::string_view> shown = TopNames(scores);

  HistoryView view;
  for (const std::string_view name : shown) view.partitions.push_back({std::string(name), {}});
  for (const Sample& sample : samples) {
    view.moments.push_back(sample.moment);
    view.others.push_back(sample.rest);
    for (HistoryView::Track& track : view.partitions) track.figures.emplace_back();
    for (const Entry& entry : sample.entries) {
      const auto track = std::ranges::find(view.partitions, *entry.name, &HistoryView::Track::name);
      (track == view.partitions.end() ? view.others : track->figures).back() += entry.figures;
    }
  }
  return view;
}

}  // namespace sherwood::server
