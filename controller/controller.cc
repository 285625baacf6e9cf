#include "controller/controller.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace sherwood {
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

PartitionStats Since(const PartitionStats& start, PartitionStats stats) {
  for (const auto count : {&PartitionStats::hits, &PartitionStats::misses, &PartitionStats::stores,
                           &PartitionStats::evictions, &PartitionStats::shadow_hits}) {
    stats.*count -= start.*count;
  }
  return stats;
}

}  // namespace

void CheckControllerOptions(const ControllerOptions& options, Bytes memory_bytes) {
  MakePolicy(options.policy, options.policy_options);
  if (options.interval && !(options.interval->count() >= 0)) {
    throw Refusal("the controller's interval must be 0 or more seconds");
  }
  CheckPartitionSpecs(options.partitions, memory_bytes);
}

Controller::Controller(Store& store, const ControllerOptions& options, Instant now)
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
  const MutexLock lock(state_mutex_);
  ControllerReport report = status_;
  for (const Member& member : roster_.members()) {
    report.partitions.push_back({.spec = member.spec,
                                 .id = member.id,
                                 .discovered = member.origin == PartitionOrigin::kDiscovered,
                                 // Rounded down, but not for an error in the last place.
                                 .target_bytes = static_cast<Bytes>(member.target.bytes + 1e-3),
                                 .stats = Since(member.at_joining, store_.StatsOf(member.id)),
                                 .rbc = FreshRbc(member, now)});
  }
  Allocate(report.partitions, roster_.memory_bytes());
  return report;
}

std::vector<MoveRecord> Controller::Moves() const {
  const MutexLock lock(state_mutex_);
  return {moves_.begin(), moves_.end()};
}

void Controller::PushRbc(std::span<const std::pair<std::string, double>> counts, Instant now) {
  constexpr double kHighest = 1e18;  // so that their sum is finite
  const MutexLock lock(state_mutex_);
  std::unordered_map<uint64_t, double> rbc;
  for (const auto& [name, count] : counts) {
    const Member& member = roster_.members()[roster_.IndexOf(name)];
    if (!(count >= 0 && count <= kHighest)) {
      throw Refusal(fmt::format("the RBC of '{}' is {}; it must be a number from 0 to {}",
                                Printable(name), count, kHighest));
    }
    rbc[member.identity] = count;
  }
  rbc_ = std::move(rbc);
  rbc_pushed_at_ = now;
}

double Controller::FreshRbc(const Member& member, Instant now) const {
  if (now - rbc_pushed_at_ > options_.rbc_lifetime) return 0;
  const auto found = rbc_.find(member.identity);
  return found == rbc_.end() ? 0 : found->second;
}

CurveReport Controller::MissCurves() {
  const MutexLock work(work_mutex_);
  return ReportCurves(curves_, roster_, curves_.Profiles(roster_, summary_));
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
  curves_.Drain(roster_, now);
  RunRound(now, 1);
}

Duration Controller::Tick(Instant now) {
  // A round that the operator did not ask for evicts only a little ahead of need.
  constexpr double kMostEvictedShare = 0.02;
  constexpr Duration kBusyWait{0.0001};
  constexpr Duration kShortestWait{0.001};
  constexpr Duration kLongestWait{0.025};
  work_mutex_.LetWaitersGoFirst();
  const MutexLock work(work_mutex_);
  const bool busy = sweeper_.Work(now);
  if (discovers() && scout_.IsDue(now)) Discover(now);
  if (runs_by_itself()) TendDefault();
  if (curves_.IsStale()) curves_.Profiles(roster_, summary_);
  const Duration drain_wait = curves_.Drain(roster_, now);
  Duration wait = TimeToRound(now);
  if (wait.count() <= 0) {
    wait = (now - last_round_) / 2;
    RunRound(now, kMostEvictedShare);
  }
  return busy ? kBusyWait : std::clamp(std::min(wait, drain_wait), kShortestWait, kLongestWait);
}

}  // namespace sherwood
