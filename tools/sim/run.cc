#include "tools/sim/run.h"

#include <algorithm>
#include <ctime>
#include <map>

#include "tools/cli/cores.h"

namespace sherwood::tools {
namespace {

constexpr uint64_t kPeriods = 200;
constexpr size_t kMaxFollowedPartitions = 100;

class Run {
 public:
  Run(const CacheSetup& setup, uint64_t requests, uint64_t warmup_requests)
      : cache_(setup),
        requests_(requests),
        warmup_requests_(warmup_requests),
        period_requests_((requests + kPeriods - 1) / kPeriods) {}

  void Serve(std::span<const TraceRequest> block) {
    while (!block.empty()) {
      const uint64_t period_end =
          std::min(requests_, (result_.periods.size() + 1) * period_requests_);
      const uint64_t stop =
          served_ < warmup_requests_ ? std::min(warmup_requests_, period_end) : period_end;
      const size_t count = std::min<uint64_t>(block.size(), stop - served_);
      cache_.Serve(block.first(count));
      block = block.subspan(count);
      served_ += count;
      if (served_ == stop) Observe(served_ == period_end);
    }
  }

  RunResult Finish() && {
    result_.evictions = cache_.store().Stats().evictions;
    for (auto& [name, history] : partitions_) {
      history.result.name = name;
      std::vector<Bytes>& sizes = history.result.used_bytes_over_time;
      if (!sizes.empty()) sizes.resize(result_.periods.size());
      result_.partitions.push_back(std::move(history.result));
    }
    return std::move(result_);
  }

 private:
  struct History {
    PartitionResult result;
    ReadTally last_seen;
  };

  void Observe(bool ends_period) {
    const bool counts = served_ > warmup_requests_;
    if (!counts) at_warmup_ = cache_.tally();
    result_.tally = cache_.tally() - at_warmup_;
    if (ends_period) {
      result_.periods.push_back(
          {served_, cache_.now() - Instant(), cache_.tally() - at_last_period_});
      at_last_period_ = cache_.tally();
    }

    // A partition that has been retired holds nothing.
    for (auto& [name, history] : partitions_) {
      history.result.used_bytes = history.result.target_bytes = 0;
    }
    std::vector<controller::PartitionReport> reports =
        cache_.controller().Report(cache_.now()).partitions;
    std::ranges::sort(reports, std::greater(), [](const controller::PartitionReport& each) {
      return each.stats.used_bytes;
    });
    for (size_t rank = 0; rank < reports.size(); ++rank) {
      const controller::PartitionReport& report = reports[rank];
      History& history = partitions_[report.spec.name];
      Count(report.stats, counts, history);
      history.result.target_bytes = report.target_bytes;
      history.result.used_bytes = report.stats.used_bytes;
      if (ends_period) result_.periods.back().used_bytes += report.stats.used_bytes;
      if (ends_period && rank < kMaxFollowedPartitions) {
        history.result.used_bytes_over_time.resize(result_.periods.size());
        history.result.used_bytes_over_time.back() = report.stats.used_bytes;
      }
    }
  }

  static void Count(const store::PartitionStats& stats, bool counts, History& history) {
    const ReadTally seen{stats.hits + stats.misses, stats.misses};
    // A partition that was retired and discovered again counts from zero.
    const bool is_new =
        seen.gets < history.last_seen.gets || seen.misses < history.last_seen.misses;
    const ReadTally added = is_new ? seen : seen - history.last_seen;
    history.last_seen = seen;
    if (!counts) return;
    history.result.tally.gets += added.gets;
    history.result.tally.misses += added.misses;
  }

  VirtualCache cache_;
  const uint64_t requests_;
  const uint64_t warmup_requests_;
  const uint64_t period_requests_;
  uint64_t served_ = 0;
  ReadTally at_warmup_;
  ReadTally at_last_period_;
  std::map<std::string, History> partitions_;
  RunResult result_;
};

}  // namespace

RunResult Simulate(const Spool& trace, uint64_t warmup_requests, const CacheSetup& setup,
                   Progress& progress) {
  const double start_seconds = CpuClockSeconds(CLOCK_THREAD_CPUTIME_ID);
  Run run(setup, trace.requests(), warmup_requests);
  trace.ForEachBlock([&](std::span<const TraceRequest> block) {
    run.Serve(block);
    progress.Add(block.size());
  });
  RunResult result = std::move(run).Finish();
  result.requests_per_cpu_second =
      static_cast<double>(trace.requests()) /
      std::max(CpuClockSeconds(CLOCK_THREAD_CPUTIME_ID) - start_seconds, 1e-6);
  return result;
}

}  // namespace sherwood::tools
