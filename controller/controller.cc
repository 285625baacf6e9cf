#include "controller/controller.h"

#include <algorithm>
#include <unordered_map>

namespace sherwood::controller {
namespace {

// Each holds what it uses. Free memory counts for those below their targets, by how far below.
void Allocate(std::vector<PartitionReport>& partitions, Bytes memory_bytes) {
  Bytes free_bytes = memory_bytes;
  Bytes claims = 0;
  for (const PartitionReport& each : partitions) {
    free_bytes -= std::min(free_bytes, each.stats.used_bytes);
    claims += each.target_bytes - std::min(each.target_bytes, each.stats.used_bytes);
  }
  const double met =
      claims <= free_bytes ? 1 : static_cast<double>(free_bytes) / static_cast<double>(claims);
  for (PartitionReport& each : partitions) {
    const Bytes claim = each.target_bytes - std::min(each.target_bytes, each.stats.used_bytes);
    each.allocated_bytes =
        each.stats.used_bytes + static_cast<Bytes>(met * static_cast<double>(claim));
  }
}

store::PartitionStats Since(const store::PartitionStats& start, store::PartitionStats stats) {
  for (const auto count : {&store::PartitionStats::hits, &store::PartitionStats::misses,
                           &store::PartitionStats::stores, &store::PartitionStats::evictions,
                           &store::PartitionStats::shadow_hits}) {
    stats.*count -= start.*count;
  }
  return stats;
}

}  // namespace

void CheckControllerOptions(const ControllerOptions& options, Bytes memory_bytes) {
  policies::MakePolicy(options.policy, options.policy_options);
  if (options.interval && !(options.interval->count() >= 0)) {
    throw UserError("the controller's interval must be 0 or more seconds");
  }
  CheckRequestWindowOptions(options.request_window);
  CheckBackendGroups(options.backend_groups);
  partition::CheckPartitionSpecs(options.partitions, memory_bytes);
}

Controller::Controller(store::Store& store, const ControllerOptions& options, Instant now)
    : store_(store),
      scout_(store),
      curves_(store, now),
      sweeper_(store, now),
      summary_{.memory_bytes = store.limit_bytes()},
      summarized_at_(now),
      last_round_(now),
      options_{.policy = {}},
      roster_(store.limit_bytes(), store.delimiter()) {
  Reconfigure(options);
}

Controller::~Controller() = default;

ControllerReport Controller::Report(Instant now) const {
  const TailReading tail = signals_.Read(now);
  const uint64_t pushed_requests = signals_.window().added();
  const MutexLock lock(state_mutex_);
  ControllerReport report = status_;
  report.rbc_source = tail.source;
  report.request_p99_ms = tail.latencies->request_p99_ms;
  report.window_requests = tail.latencies->requests;
  report.pushed_requests = pushed_requests;
  for (const BackendTail& backend : tail.counts->backends) {
    if (roster_.Find(backend.name) == nullptr) report.unmatched_rbc += backend.rbc;
  }
  for (const partition::Partition& member : roster_.members()) {
    const BackendTail backend = tail.Of(member.spec.name);
    report.partitions.push_back(
        {.spec = member.spec,
         .id = member.id,
         .discovered = member.origin == partition::PartitionOrigin::kDiscovered,
         // Rounded down, but not for an error in the last place.
         .target_bytes = static_cast<Bytes>(member.target.bytes + 1e-3),
         .stats = Since(member.at_joining, store_.StatsOf(member.id)),
         .rbc = backend.rbc,
         .query_p99_ms = backend.query_p99_ms,
         .query_mean_ms = backend.query_mean_ms});
  }
  Allocate(report.partitions, roster_.memory_bytes());
  return report;
}

std::vector<MoveRecord> Controller::Moves() const {
  const MutexLock lock(state_mutex_);
  return {moves_.begin(), moves_.end()};
}

void Controller::PushRbc(std::span<const std::pair<std::string, double>> counts, Instant now) {
  std::unordered_map<std::string_view, double> latest;
  TailSummary summary;
  const MutexLock lock(state_mutex_);
  for (const auto& [name, count] : counts) {
    latest[roster_.members()[roster_.IndexOf(name)].spec.name] = count;
  }
  for (const auto& [name, count] : latest) summary.backends.push_back({std::string(name), count});
  signals_.Put(RbcSource::kCounts, std::move(summary), now);
}

void Controller::PushRequests(std::span<const RequestSample> batch, Instant now) {
  signals_.window().Add(batch, now);
}

void Controller::OfferRbc(RbcSource source, TailSummary summary, Instant now) {
  signals_.Put(source, std::move(summary), now);
}

CurveReport Controller::MissCurves() {
  const MutexLock work(work_mutex_);
  return ReportCurves(curves_, roster_, curves_.Profiles(roster_, summary_, store_.traffic()));
}

void Controller::SetPaused(bool paused) {
  const MutexLock work(work_mutex_);
  const MutexLock lock(state_mutex_);
  status_.paused = paused;
}

void Controller::Step(Instant now) {
  const MutexLock work(work_mutex_);
  if (discovers()) Discover(now);
  sweeper_.Finish();
  TendDefault();
  const store::Traffic traffic = store_.traffic();
  curves_.Drain(roster_, traffic, now);
  signals_.Refresh(now, true);
  // However fast steps come, each stands for a whole period to a policy that smooths over time.
  RunRound(traffic, now, std::max<Duration>(now - last_round_, policies::kRoundPeriod), 1);
}

Duration Controller::Tick(Instant now) {
  // A round that the operator did not ask for evicts only a little ahead of need.
  constexpr double kMaxEvictedShare = 0.02;
  constexpr Duration kBusyWait{0.0001};
  constexpr Duration kMinWait{0.001};
  constexpr Duration kMaxWait{0.025};
  work_mutex_.YieldToWaiters();
  const MutexLock work(work_mutex_);
  const bool busy = sweeper_.Work(now);
  if (discovers() && scout_.IsDue(now)) Discover(now);
  if (runs_by_itself()) TendDefault();
  const store::Traffic traffic = store_.traffic();
  if (curves_.IsStale(traffic)) curves_.Age(roster_, summary_, traffic);
  const Duration drain_wait = curves_.Drain(roster_, traffic, now);
  signals_.Refresh(now, false);
  Duration wait = TimeToRound(traffic, now);
  if (wait.count() <= 0) {
    const Instant::duration elapsed = now - last_round_;
    wait = elapsed / 2;
    RunRound(traffic, now, elapsed, kMaxEvictedShare);
  }
  return busy ? kBusyWait : std::clamp(std::min(wait, drain_wait), kMinWait, kMaxWait);
}

}  // namespace sherwood::controller
