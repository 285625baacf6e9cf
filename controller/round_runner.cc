#include "controller/round_runner.h"

#include <algorithm>
#include <cmath>

#include "controller/partition_names.h"

namespace sherwood::controller {

RoundRunner::RoundRunner(store::StoreControl& control, LiveTable& table, Curves& curves,
                         Baseline& baseline, const TailSignals& tail,
                         const ControllerOptions& options, Instant now)
    : control_(control),
      table_(table),
      curves_(curves),
      baseline_(baseline),
      tail_(tail),
      options_(options),
      pacer_(control.store(), now) {}

void RoundRunner::SetPolicy(std::string_view name, const policies::PolicyOptions& options) {
  std::unique_ptr<policies::Policy> policy = policies::MakePolicy(name, options);
  if (policy_ == nullptr || policy->order() != order()) {
    control_.SetOrder(policy->order());
    baseline_.ForgetSignals();
  }
  policy_ = std::move(policy);
  ApplyOrder();
  // The shadow hits so far were earned under the old policy.
  std::vector<PartitionId> ids;
  for (const partition::Partition& each : table_.table().partitions()) ids.push_back(each.id);
  std::vector<std::vector<store::QueueReading>> queues(ids.size());
  control_.ReadQueues(ids, queues);
  const MutexLock lock(mutex_);
  status_.policy = name;
}

void RoundRunner::SetPaused(bool paused) {
  {
    const MutexLock lock(mutex_);
    status_.paused = paused;
  }
  ApplyOrder();
}

void RoundRunner::Follow() {
  std::unordered_map<uint64_t, PartitionState> states;
  std::vector<store::PartitionQueuePlan> plans;
  for (const partition::Partition& each : table_.table().partitions()) {
    if (!states.insert(states_.extract(each.identity)).inserted) plans.push_back({each.id});
  }
  states_ = std::move(states);
  control_.SetQueuePlans(plans);
  for (const partition::Partition& each : table_.table().partitions())
    states_.try_emplace(each.identity);
}

void RoundRunner::FollowOptions() {
  // The next round finds out whether the RBC has come.
  if (std::exchange(hold_without_rbc_, options_.hold_without_rbc) == options_.hold_without_rbc)
    return;
  awaits_rbc_ = hold_without_rbc_;
  ApplyOrder();
}

Duration RoundRunner::RunIfDue(const store::Traffic& traffic, Instant now) {
  // A round that the operator did not ask for evicts only a little ahead of need.
  constexpr double kMaxEvictedShare = 0.02;
  if (!runs_by_itself()) return Duration::max();
  const Duration elapsed = pacer_.SinceLastRound(now);
  const Duration wait =
      options_.interval ? *options_.interval - elapsed : pacer_.TimeToRound(*policy_, traffic, now);
  if (wait.count() > 0) return wait;
  Run(traffic, now, elapsed, kMaxEvictedShare);
  return elapsed / 2;
}

void RoundRunner::Step(const store::Traffic& traffic, Instant now) {
  // However fast steps come, each stands for a whole period to a policy that smooths over time.
  Run(traffic, now, std::max(pacer_.SinceLastRound(now), policies::kRoundPeriod), 1);
}

void RoundRunner::Run(const store::Traffic& traffic, Instant now, Duration elapsed,
                      double max_evicted_share) {
  pacer_.BeginRound(traffic, now);
  std::vector<size_t> positions;
  std::vector<double> bytes_before;
  for (const partition::Partition& each : table_.table().partitions()) {
    if (each.id != kDefaultPartition || each.target_bytes > 0)
      positions.push_back(bytes_before.size());
    bytes_before.push_back(each.target_bytes);
  }
  const TailReading tail = tail_.Read(now);
  const policies::Snapshot snapshot = TakeSnapshot(positions, tail, traffic, elapsed);
  awaits_rbc_ = options_.hold_without_rbc && (tail.source == RbcSource::kNone || tail.is_advisory);
  const policies::Targets targets =
      positions.empty() || awaits_rbc_ ? snapshot.CurrentTargets() : policy_->Plan(snapshot);

  table_.SetTargets(positions, targets);
  Record(snapshot, positions, targets, now);
  ApplyOrder();
  if (order() == store::OrderKind::kPartitioned && targets != snapshot.CurrentTargets()) {
    table_.EvictForRebalance(bytes_before,
                             max_evicted_share * static_cast<double>(summary().memory_bytes));
  }
}

policies::Snapshot RoundRunner::TakeSnapshot(std::span<const size_t> positions,
                                             const TailReading& tail, const store::Traffic& traffic,
                                             Duration elapsed) {
  const std::vector<partition::Partition>& partitions = table_.table().partitions();
  const bool is_ranked = order() == store::OrderKind::kRanked;
  std::vector<policies::ReuseProfile> profiles;
  if (!is_ranked) profiles = curves_.Profiles(table_.table(), summary(), traffic);
  std::vector<PartitionId> ids;
  for (const size_t position : positions) ids.push_back(partitions[position].id);
  std::vector<std::vector<store::QueueReading>> queues(ids.size());
  if (!is_ranked) control_.ReadQueues(ids, queues);

  // No policy takes a partition's last bytes, or it could never show that it deserves more.
  const double floor_bytes =
      static_cast<double>(summary().memory_bytes) / 64 / static_cast<double>(ids.size());
  std::vector<std::string_view> names;
  std::vector<PartitionMisses> misses;
  const store::Tick tick = control_.clock().tick();
  policies::Snapshot snapshot{
      .cache = summary(),
      .seconds = elapsed.count(),
      .turnovers = static_cast<double>(tick - std::exchange(last_round_tick_, tick)) /
                   store::kTicksPerTurnover};
  snapshot.rbc_is_advisory = tail.is_advisory;
  if (is_ranked) snapshot.ages = baseline_.ReadAges();
  snapshot.partitions.reserve(ids.size());
  for (size_t i = 0; i < ids.size(); ++i) {
    const partition::Partition& each = partitions[positions[i]];
    const store::PartitionStats all_time = table_.StatsOf(each);
    const store::PartitionStats stats =
        all_time.Since(std::exchange(states_[each.identity].at_last_round, all_time));
    names.emplace_back(each.spec.name);
    misses.push_back({&each.spec, stats.all_misses()});
    snapshot.partitions.push_back(
        {.identity = each.identity,
         .id = each.id,
         .target_bytes = each.target_bytes,
         .min_bytes = std::max(static_cast<double>(each.spec.min_bytes),
                               std::min(floor_bytes, each.target_bytes)),
         .max_bytes = static_cast<double>(std::min(each.spec.max_bytes, summary().memory_bytes)),
         .used_bytes = static_cast<double>(stats.used_bytes),
         .items = stats.items,
         .hits = stats.all_hits(),
         .misses = stats.all_misses(),
         .evictions = stats.evictions,
         .queues = std::move(queues[i]),
         .ages_index = baseline_.AgesIndexOf(each.id),
         .baseline = baseline_.TakeComparison(each.id)});
    if (!profiles.empty()) snapshot.partitions.back().reuse = profiles[positions[i]];
  }
  // The papers' policies have no baseline to keep a wrong guess from doing harm.
  const std::vector<BackendTail> backends =
      is_ranked || !tail.is_advisory ? BackendsOf(misses, tail) : std::vector<BackendTail>();
  for (size_t i = 0; i < backends.size(); ++i) {
    snapshot.partitions[i].rbc = backends[i].rbc;
    snapshot.partitions[i].query_p99_ms = backends[i].query_p99_ms;
    constexpr uint64_t kMinQueriesForMedian = 8;
    if (backends[i].queries >= kMinQueriesForMedian)
      snapshot.partitions[i].query_median_ms = backends[i].query_median_ms;
  }
  ShareRbcWithinPools(WithCurrentNames(options_.backend_groups, table_.table()), names, snapshot);
  return snapshot;
}

void RoundRunner::ApplyOrder() {
  const bool holds_targets = status_.paused || awaits_rbc_;
  if (order() == store::OrderKind::kRanked) {
    control_.SetRanking(
        holds_targets ? std::make_shared<store::Ranking>(store::Ranking{.holds_targets = true})
                      : policy_->ranking());
  }
  std::vector<store::PartitionQueuePlan> changed;
  for (const partition::Partition& each : table_.table().partitions()) {
    store::QueuePlan plan =
        holds_targets ? store::QueuePlan() : policy_->QueuePlanOf(each.identity);
    if (std::exchange(states_[each.identity].plan, plan) != plan)
      changed.push_back({each.id, std::move(plan)});
  }
  control_.SetQueuePlans(changed);
}

void RoundRunner::Record(const policies::Snapshot& snapshot, std::span<const size_t> positions,
                         const policies::Targets& targets, Instant now) {
  constexpr size_t kMaxMovesPerRound = 32;
  constexpr size_t kMaxMovesKept = 256;
  std::vector<std::pair<double, size_t>> moved;  // the negated size, so that the largest sort first
  double gained = 0;
  for (size_t i = 0; i < targets.size(); ++i) {
    const double change = targets[i] - snapshot.partitions[i].target_bytes;
    if (change != 0) moved.emplace_back(-std::abs(change), i);
    gained += std::max(change, 0.0);
  }
  const size_t count = std::min(moved.size(), kMaxMovesPerRound);
  std::ranges::partial_sort(moved, moved.begin() + static_cast<ptrdiff_t>(count));

  const MutexLock lock(mutex_);
  ++status_.rounds;
  status_.moved_bytes += std::llround(gained);
  for (const auto& [size, i] : std::span(moved).first(count)) {
    moves_.push_back({now, status_.rounds, table_.table().partitions()[positions[i]].spec.name,
                      static_cast<Bytes>(snapshot.partitions[i].target_bytes),
                      static_cast<Bytes>(targets[i]), policy_->Explain(snapshot, i)});
  }
  while (moves_.size() > kMaxMovesKept) moves_.pop_front();
}

ControllerReport RoundRunner::Status() const {
  const MutexLock lock(mutex_);
  return status_;
}

std::vector<MoveRecord> RoundRunner::Moves() const {
  const MutexLock lock(mutex_);
  return {moves_.begin(), moves_.end()};
}

}  // namespace sherwood::controller
