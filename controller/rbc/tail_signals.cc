#include "controller/rbc/tail_signals.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <unordered_set>
#include <utility>

#include "base/formatting.h"
#include "base/user_error.h"

namespace sherwood::controller {
namespace {

// The backends are sorted by name.
const BackendTail* FindBackend(const TailSummary& summary, std::string_view name) {
  const auto found = std::ranges::lower_bound(summary.backends, name, {}, &BackendTail::name);
  return found != summary.backends.end() && found->name == name ? &*found : nullptr;
}

bool NamesAPartition(const TailSummary& summary, const PartitionNameSet& names) {
  return std::ranges::any_of(summary.backends,
                             [&](const BackendTail& each) { return names.contains(each.name); });
}

}  // namespace

void CheckBackendGroups(std::span<const StoragePool> pools) {
  std::unordered_set<std::string_view> seen;
  for (const StoragePool& pool : pools) {
    if (pool.size() < 2) throw UserError("a group of backends must name at least two partitions");
    for (const std::string& name : pool) {
      if (seen.insert(name).second) continue;
      throw UserError(
          fmt::format("the groups of backends name '{}' twice; merge its groups", Printable(name)));
    }
  }
}

void ShareRbcWithinPools(std::span<const StoragePool> pools,
                         std::span<const std::string_view> names, policies::Snapshot& snapshot) {
  for (const StoragePool& pool : pools) {
    std::vector<policies::PartitionSnapshot*> sharers;
    double rbc = 0;
    double load = 0;
    double query_p99_ms = 0;
    for (size_t i = 0; i < names.size(); ++i) {
      if (std::ranges::find(pool, names[i]) == pool.end()) continue;
      const policies::PartitionSnapshot* const sharer =
          sharers.emplace_back(&snapshot.partitions[i]);
      rbc += sharer->rbc;
      load += static_cast<double>(sharer->misses);
      query_p99_ms = std::max(query_p99_ms, sharer->query_p99_ms);
    }
    for (policies::PartitionSnapshot* sharer : sharers) {
      if (load > 0) sharer->rbc = rbc * static_cast<double>(sharer->misses) / load;
      sharer->query_p99_ms = query_p99_ms;
    }
  }
}

BackendTail TailReading::Of(std::string_view backend) const {
  const BackendTail* const timed = FindBackend(*latencies, backend);
  const BackendTail* const counted = FindBackend(*counts, backend);
  BackendTail tail = timed == nullptr ? BackendTail{} : *timed;
  tail.rbc = counted == nullptr ? 0 : counted->rbc;
  return tail;
}

void TailSignals::Configure(const RequestWindowOptions& window, Duration lifetime,
                            bool inferred_rbc_trades_freely) {
  window_.Configure(window);
  const MutexLock lock(mutex_);
  lifetime_ = lifetime;
  inferred_is_advisory_ = !inferred_rbc_trades_freely;
}

void TailSignals::SetPartitionNames(PartitionNameSet names) {
  auto shared = std::make_shared<const PartitionNameSet>(std::move(names));
  const MutexLock lock(mutex_);
  partition_names_.swap(shared);
  for (Report& report : reports_) {
    report.names_a_partition =
        report.summary && NamesAPartition(*report.summary, *partition_names_);
  }
}

std::shared_ptr<const PartitionNameSet> TailSignals::partition_names() const {
  const MutexLock lock(mutex_);
  return partition_names_;
}

void TailSignals::Put(RbcSource source, TailSummary summary, Instant now) {
  CheckTailSummary(summary);
  std::ranges::sort(summary.backends, {}, &BackendTail::name);
  Report report{std::make_shared<const TailSummary>(std::move(summary)), now};
  const MutexLock lock(mutex_);
  report.names_a_partition = NamesAPartition(*report.summary, *partition_names_);
  std::swap(reports_.at(static_cast<size_t>(source)), report);
}

void TailSignals::Refresh(Instant now, bool at_once) {
  // This holds the work to about 2% of a core.
  const Duration rest{0.25 + static_cast<double>(requests_at_refresh_) / 500'000};
  if (!at_once && now - refreshed_at_ < rest) return;
  const uint64_t added = window_.added();
  if (std::exchange(added_at_refresh_, added) != added) {
    last_arrival_ = now;
  } else if (requests_at_refresh_ == 0 || (!at_once && now - refreshed_at_ < 8 * rest)) {
    return;  // at most, some requests have aged
  }
  refreshed_at_ = now;
  TailSummary summary = window_.Summarize(now);
  requests_at_refresh_ = summary.requests;
  Put(RbcSource::kRequests, std::move(summary), last_arrival_);
}

bool TailSignals::IsFresh(RbcSource source, Instant now) const {
  const Report& report = reports_.at(static_cast<size_t>(source));
  if (report.summary == nullptr || now - report.at > lifetime_) return false;
  return source == RbcSource::kCounts || report.summary->requests > 0 ||
         !report.summary->backends.empty();
}

TailReading TailSignals::Read(Instant now) const {
  static const auto kNothing = std::make_shared<const TailSummary>();
  TailReading reading{.counts = kNothing, .latencies = kNothing};
  const MutexLock lock(mutex_);
  // From the lowest rank to the highest, so that each source replaces those before it.
  for (const bool names_a_partition : {false, true}) {
    for (size_t i = 1; i < reports_.size(); ++i) {
      const auto source = static_cast<RbcSource>(i);
      const Report& report = reports_[i];
      if (report.names_a_partition != names_a_partition || !IsFresh(source, now)) continue;
      reading.is_advisory = source == RbcSource::kInferred && inferred_is_advisory_;
      if (source != RbcSource::kCounts && !reading.is_advisory) reading.latencies = report.summary;
      reading.source = source;
      reading.counts = report.summary;
    }
  }
  if (reading.is_advisory) reading.latencies = reading.counts;
  return reading;
}

std::shared_ptr<const TailSummary> TailSignals::Latest(RbcSource source, Instant now) const {
  const MutexLock lock(mutex_);
  return IsFresh(source, now) ? reports_.at(static_cast<size_t>(source)).summary : nullptr;
}

std::vector<std::string> TailSignals::UnmatchedBackends(size_t max_names, Instant now) const {
  const std::shared_ptr<const PartitionNameSet> partitions = partition_names();
  // The other sources can name only partitions.
  const std::array summaries = {Latest(RbcSource::kRequests, now), Latest(RbcSource::kFleet, now)};
  std::vector<const BackendTail*> unmatched;
  for (const auto& summary : summaries) {
    if (summary == nullptr) continue;
    for (const BackendTail& backend : summary->backends) {
      if (!partitions->contains(backend.name)) unmatched.push_back(&backend);
    }
  }
  std::ranges::sort(unmatched, [](const BackendTail* a, const BackendTail* b) {
    return std::tie(b->rbc, b->queries, a->name) < std::tie(a->rbc, a->queries, b->name);
  });
  std::vector<std::string> names;
  for (const BackendTail* backend : unmatched) {
    if (names.size() == max_names) break;
    if (std::ranges::count(names, backend->name) == 0) names.push_back(backend->name);
  }
  return names;
}

}  // namespace sherwood::controller
