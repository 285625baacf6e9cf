// A round: gather the signals, ask the policy, and move the memory.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/background_yield.h"
#include "controller/controller.h"

namespace sherwood::controller {
namespace {

policies::CacheSummary Summarize(const store::StoreStats& stats) {
  policies::CacheSummary summary{.memory_bytes = stats.limit_bytes};
  if (stats.items == 0) return summary;
  summary.mean_item_bytes =
      static_cast<double>(stats.used_bytes) / static_cast<double>(stats.items);
  uint64_t smaller = 0;
  for (int bits = 0; smaller < stats.items - stats.items / 100; ++bits) {
    smaller += stats.items_by_magnitude[bits];
    summary.large_item_bytes = std::ldexp(1, bits);
  }
  return summary;
}

}  // namespace

void Controller::SetPolicy(std::string_view name) {
  const MutexLock work(work_mutex_);
  UsePolicy(name, policies::MakePolicy(name, options_.policy_options));
  PushQuotas();
  sweeper_.Finish();
}

void Controller::UsePolicy(std::string_view name, std::unique_ptr<policies::Policy> policy) {
  if (policy->pools() != (policy_ != nullptr && policy_->pools())) {
    store_.SetPooled(policy->pools());
  }
  policy_ = std::move(policy);
  const MutexLock lock(state_mutex_);
  status_.policy = name;
  // The sizes stay, but how a partition is divided is each policy's own affair.
  for (partition::Partition& member : roster_.members()) member.target.plan.clear();
}

void Controller::RefreshSummary(Instant now) {
  summary_ = Summarize(store_.Stats());
  summarized_at_ = now;
}

Duration Controller::TimeToRound(const store::Traffic& traffic, Instant now) {
  constexpr Duration kNever = Duration::max();
  if (!runs_by_itself()) return kNever;
  const Duration elapsed = now - last_round_;
  if (options_.interval) return *options_.interval - elapsed;
  if (now - summarized_at_ > std::chrono::seconds(1)) RefreshSummary(now);
  summary_.incoming_item_bytes =
      static_cast<double>(traffic.inserted_bytes - at_last_round_.inserted_bytes) /
      static_cast<double>(traffic.inserts - at_last_round_.inserts + 1);
  const policies::Pace pace = policy_->PaceFor(summary_);
  Duration wait = pace.period ? *pace.period - elapsed : kNever;
  const auto wait_for = [&](std::optional<uint64_t> wanted, uint64_t seen) {
    if (!wanted || seen == 0) return;
    const double missing = static_cast<double>(*wanted) / static_cast<double>(seen) - 1;
    wait = std::min(wait, std::max(elapsed, Duration{1e-6}) * std::max(missing, 0.0));
  };
  const uint64_t misses = traffic.misses - at_last_round_.misses;
  wait_for(pace.misses, misses);
  wait_for(pace.reads, misses + traffic.hits - at_last_round_.hits);
  return wait;
}

policies::Snapshot Controller::TakeSnapshot(std::span<partition::Partition* const> members,
                                            const TailReading& tail, const store::Traffic& traffic,
                                            Duration elapsed) {
  std::vector<policies::ReuseProfile> profiles = curves_.Profiles(roster_, summary_, traffic);
  std::vector<PartitionId> ids;
  for (const partition::Partition* member : members) ids.push_back(member->id);
  std::vector<std::vector<store::QueueReading>> queues(members.size());
  store_.ReadQueues(ids, queues);

  // No policy takes a partition's last bytes, or it could never show that it deserves more.
  const double floor_bytes =
      static_cast<double>(summary_.memory_bytes) / 64 / static_cast<double>(members.size());
  std::vector<std::string_view> names;
  policies::Snapshot snapshot{.cache = summary_, .seconds = elapsed.count()};
  snapshot.partitions.reserve(members.size());
  const MutexLock lock(state_mutex_);
  for (size_t i = 0; i < members.size(); ++i) {
    partition::Partition& member = *members[i];
    const store::PartitionStats stats = store_.StatsOf(member.id);
    const BackendTail backend = tail.Of(names.emplace_back(member.spec.name));
    snapshot.partitions.push_back(
        {.identity = member.identity,
         .target = member.target,
         .min_bytes = std::max(static_cast<double>(member.spec.min_bytes),
                               std::min(floor_bytes, member.target.bytes)),
         .max_bytes = static_cast<double>(std::min(member.spec.max_bytes, summary_.memory_bytes)),
         .used_bytes = static_cast<double>(stats.used_bytes),
         .items = stats.items,
         .hits = stats.hits - member.at_last_round.hits,
         .misses = stats.misses - member.at_last_round.misses,
         .evictions = stats.evictions - member.at_last_round.evictions,
         .rbc = backend.rbc,
         .query_p99_ms = backend.query_p99_ms,
         .queues = std::move(queues[i])});
    if (!profiles.empty()) {
      snapshot.partitions.back().reuse = std::move(profiles[&member - roster_.members().data()]);
    }
    member.at_last_round = stats;
  }
  PoolGroups(options_.backend_groups, names, snapshot);
  return snapshot;
}

void Controller::RunRound(const store::Traffic& traffic, Instant now, Duration elapsed,
                          double most_evicted_share) {
  last_round_ = now;
  at_last_round_ = traffic;
  RefreshSummary(now);
  std::vector<partition::Partition*> members;
  for (partition::Partition& member : roster_.members()) {
    if (member.id != kDefaultPartition || member.target.bytes > 0) members.push_back(&member);
  }
  const TailReading tail = signals_.Read(now);
  const policies::Snapshot snapshot = TakeSnapshot(members, tail, traffic, elapsed);
  const bool holds = options_.hold_without_rbc && tail.source == RbcSource::kNone;
  policies::Targets targets =
      members.empty() || holds ? snapshot.CurrentTargets() : policy_->Plan(snapshot);

  std::vector<store::Quota> changed;
  std::vector<double> bytes_before;
  {
    const MutexLock lock(state_mutex_);
    double gained = 0;
    for (size_t i = 0; i < members.size(); ++i) {
      policies::Target& target = members[i]->target;
      bytes_before.push_back(target.bytes);
      if (target == targets[i]) continue;
      gained += std::max(0.0, targets[i].bytes - target.bytes);
      target = std::move(targets[i]);
      changed.push_back(members[i]->ToQuota());
    }
    ++status_.rounds;
    status_.moved_bytes += std::llround(gained);
    RecordMoves(snapshot, members, now);
  }
  if (changed.empty()) return;
  store_.SetQuotas(changed, roster_.members().size());
  HandOver(members, bytes_before, most_evicted_share * static_cast<double>(roster_.memory_bytes()));
}

void Controller::RecordMoves(const policies::Snapshot& snapshot,
                             std::span<partition::Partition* const> members, Instant now) {
  constexpr size_t kMaxPerRound = 32;
  constexpr size_t kMaxKept = 256;
  std::vector<std::pair<double, size_t>> moved;
  for (size_t i = 0; i < members.size(); ++i) {
    const policies::Target& before = snapshot.partitions[i].target;
    if (members[i]->target.bytes == before.bytes) continue;
    moved.emplace_back(-std::abs(members[i]->target.bytes - before.bytes), i);
  }
  const size_t count = std::min(moved.size(), kMaxPerRound);
  std::ranges::partial_sort(moved, moved.begin() + static_cast<ptrdiff_t>(count));
  for (const auto& [size, i] : std::span(moved).first(count)) {
    moves_.push_back({now, status_.rounds, members[i]->spec.name,
                      static_cast<Bytes>(snapshot.partitions[i].target.bytes),
                      static_cast<Bytes>(members[i]->target.bytes), policy_->Explain(snapshot, i)});
  }
  while (moves_.size() > kMaxKept) moves_.pop_front();
}

void Controller::HandOver(std::span<partition::Partition* const> members,
                          std::span<const double> bytes_before, double most_bytes) {
  if (policy_->pools()) return;
  std::vector<double> used(members.size());
  std::vector<double> owed(members.size());
  auto lacking = -static_cast<double>(roster_.memory_bytes());
  for (size_t i = 0; i < members.size(); ++i) {
    const double target = members[i]->target.bytes;
    used[i] = static_cast<double>(store_.UsedBytes(members[i]->id));
    lacking += target > bytes_before[i] ? std::max(target, used[i]) : used[i];
    owed[i] = std::max(0.0, std::min(bytes_before[i], used[i]) - target);
  }
  const double all_owed = std::reduce(owed.begin(), owed.end());
  const double evicted = std::min({lacking, all_owed, most_bytes});
  for (size_t i = 0; i < members.size() && evicted > 0; ++i) {
    if (owed[i] == 0) continue;
    store_.ShrinkTo(members[i]->id, static_cast<Bytes>(used[i] - owed[i] * evicted / all_owed),
                    YieldToWorkers);
  }
}

}  // namespace sherwood::controller
