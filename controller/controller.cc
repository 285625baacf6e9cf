// Each change is made to a copy of the partition table, which refuses it or normalizes it. Only
// then does it reach the store.

#include "controller/controller.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "base/formatting.h"
#include "controller/partition_names.h"

namespace sherwood::controller {

Controller::Controller(store::Store& store, const ControllerOptions& options, Instant now,
                       const LogLine& log)
    : store_(store),
      options_{.policy = {}},
      control_(store),
      table_(control_),
      discovery_(control_, log),
      key_prefixes_(control_),
      unused_(log),
      curves_(control_, now),
      baseline_(control_, now),
      maintenance_(control_, now),
      rounds_(control_, table_, curves_, baseline_, tail_, options_, now) {
  Reconfigure(options);
}

ControllerReport Controller::Report(Instant now) const {
  const TailReading tail = tail_.Read(now);
  ControllerReport report = rounds_.Status();
  report.rbc_source = tail.source;
  report.request_p99_ms = tail.latencies->request_p99_ms;
  report.window_requests = tail.latencies->requests;
  report.pushed_requests = tail_.window().added();
  report.matching_memory_bytes = static_cast<Bytes>(baseline_.matching_size_ratio() *
                                                    static_cast<double>(store_.limit_bytes()));
  report.partitions = table_.Report();
  std::vector<PartitionMisses> misses;
  for (const PartitionReport& each : report.partitions)
    misses.push_back({&each.spec, each.stats.all_misses()});
  const std::vector<BackendTail> backends = BackendsOf(misses, tail);
  std::unordered_set<std::string> names;
  for (size_t i = 0; i < backends.size(); ++i) {
    PartitionReport& each = report.partitions[i];
    const BackendTail& backend = backends[i];
    each.baseline_misses = baseline_.misses().Of(each.identity, each.stats);
    each.rbc = backend.rbc;
    each.query_p99_ms = backend.query_p99_ms;
    each.query_mean_ms = backend.query_mean_ms;
    if (backend.rbc == 0) continue;
    for (std::string& name : each.spec.AllNames()) names.insert(std::move(name));
  }
  for (const BackendTail& backend : tail.counts->backends) {
    if (!names.contains(backend.name)) report.unmatched_rbc += backend.rbc;
  }
  return report;
}

std::vector<MoveRecord> Controller::Moves() const { return rounds_.Moves(); }

void Controller::PushRbc(std::span<const std::pair<std::string, double>> counts, Instant now) {
  std::unordered_map<std::string_view, double> latest;
  for (const auto& [name, count] : counts) {
    table_.CheckName(name);
    latest[name] = count;
  }
  TailSummary summary;
  for (const auto& [name, count] : latest) summary.backends.push_back({std::string(name), count});
  tail_.Put(RbcSource::kCounts, std::move(summary), now);
}

void Controller::PushRequests(std::span<const RequestSample> batch, Instant now) {
  tail_.window().Add(batch, now);
}

void Controller::OfferRbc(RbcSource source, TailSummary summary, Instant now) {
  tail_.Put(source, std::move(summary), now);
}

void Controller::SetPolicy(std::string_view name) {
  const MutexLock work(work_mutex_);
  rounds_.SetPolicy(name, options_.policy_options);
  maintenance_.CatchUp();
}

CurveReport Controller::MissCurves() {
  const MutexLock work(work_mutex_);
  return ReportCurves(curves_, table_.table(),
                      curves_.Profiles(table_.table(), rounds_.summary(), store_.traffic()));
}

void Controller::SetPaused(bool paused) {
  const MutexLock work(work_mutex_);
  rounds_.SetPaused(paused);
}

void Controller::Step(Instant now) {
  const MutexLock work(work_mutex_);
  if (options_.discovers())
    CommitIfAny(discovery_.Discover(table_.table(), options_.discovery(), now));
  maintenance_.CatchUp();
  GrowDefault();
  const store::Traffic traffic = store_.traffic();
  curves_.Drain(table_.table(), traffic, now);
  baseline_.Drain(now);
  tail_.Refresh(now, true);
  rounds_.Step(traffic, now);
}

void Controller::AddPartition(const partition::PartitionSpec& spec) {
  const MutexLock work(work_mutex_);
  partition::CheckPartitionSpecs({&spec, 1}, table_.table().memory_bytes());
  if (table_.table().Find(spec.name) != nullptr) {
    throw UserError(fmt::format("partition '{}' already exists", Printable(spec.name)));
  }
  partition::Table table = table_.table();
  table.Put(spec, partition::PartitionOrigin::kCommand);
  table.Normalize();
  CommitFully(std::move(table));
}

void Controller::RemovePartition(std::string_view name) {
  const MutexLock work(work_mutex_);
  partition::Table table = table_.table();
  table.Remove(name);
  table.Normalize();
  discovery_.Ban(table_.table().partitions()[table_.table().IndexOf(name)].spec);
  CommitFully(std::move(table));
}

void Controller::ResizePartition(std::string_view name, const PartitionResize& resize) {
  const MutexLock work(work_mutex_);
  partition::Table table = table_.table();
  partition::PartitionSpec& spec = table.partitions()[table.IndexOf(name)].spec;
  spec.min_bytes = resize.min_bytes.value_or(spec.min_bytes);
  spec.max_bytes = resize.max_bytes.value_or(spec.max_bytes);
  partition::PartitionSpec asked = spec;
  asked.start_bytes = resize.size_bytes;
  partition::CheckPartitionSpecs({&asked, 1}, table.memory_bytes());
  if (resize.size_bytes) {
    table.Resize(name, static_cast<double>(*resize.size_bytes));
    // Like a configured size, this ends its growing by use.
    if (name == partition::kDefaultPartitionName) spec.start_bytes = resize.size_bytes;
  }
  table.Normalize();
  CommitFully(std::move(table), /*is_resize=*/true);
}

void Controller::FlushPartition(std::string_view name) {
  const MutexLock work(work_mutex_);
  FlushByName(name, table_.table(), control_);
  if (const partition::Partition* named = table_.table().Find(name))
    baseline_.FlushPartition(named->id);
}

void Controller::SetMemoryLimit(Bytes bytes) {
  const MutexLock work(work_mutex_);
  if (bytes < kMiB) throw UserError("the memory limit must be at least 1 MiB");
  partition::Table table = table_.table();
  table.SetMemory(bytes);
  table.Normalize();
  control_.SetLimit(bytes);
  Commit(std::move(table));
  maintenance_.CatchUp();
}

void Controller::Restore(std::span<const partition::SavedPartition> partitions) {
  const MutexLock work(work_mutex_);
  // What no longer fits is left out: first the saved minimums, and then the partitions altogether.
  for (const bool keep_minimums : {true, false}) {
    try {
      partition::Table table = table_.table();
      table.Restore(RestorablePartitions(options_, partitions), options_.max_partitions,
                    keep_minimums);
      table.Normalize();
      return CommitFully(std::move(table));
    } catch (const UserError&) {
      continue;
    }
  }
}

void Controller::FinishRestore() {
  const MutexLock work(work_mutex_);
  baseline_.CoverRestoredItems();
}

void Controller::Reconfigure(const ControllerOptions& options) {
  const MutexLock work(work_mutex_);
  CheckControllerOptions(options, table_.table().memory_bytes());
  partition::Table table = table_.table();
  ApplyOptions(options_, options, table);
  table.Normalize();
  if (options.policy != options_.policy || options.policy_options != options_.policy_options) {
    const std::string name =
        options.policy != options_.policy ? options.policy : rounds_.policy_name();
    rounds_.SetPolicy(name, options.policy_options);
  }
  tail_.Configure(options.request_window, options.rbc_lifetime, options.inferred_rbc_trades_freely);
  options_ = options;
  rounds_.FollowOptions();
  CommitFully(std::move(table));
}

std::vector<partition::SavedPartition> Controller::Save() const { return table_.Save(); }

Duration Controller::Tick(Instant now) {
  constexpr Duration kBusyWait{0.0001};
  constexpr Duration kMinWait{0.001};
  constexpr Duration kMaxWait{0.025};
  work_mutex_.YieldToWaiters();
  const MutexLock work(work_mutex_);
  const bool busy = maintenance_.Work(now);
  if (!busy && std::exchange(must_enforce_maximums_, false)) table_.EnforceMaximums();
  if (options_.discovers()) {
    CommitIfAny(discovery_.DiscoverIfDue(table_.table(), options_.discovery(), now));
  }
  if (rounds_.runs_by_itself()) GrowDefault();

  const store::Traffic traffic = store_.traffic();
  key_prefixes_.LearnIfDue(traffic.inserts, now);
  unused_.Check(table_, traffic.inserts, now);
  if (curves_.IsStale(traffic)) curves_.Age(table_.table(), rounds_.summary(), traffic);
  const Duration drain_wait =
      std::min(curves_.Drain(table_.table(), traffic, now), baseline_.Drain(now));
  tail_.Refresh(now, false);
  const Duration round_wait = rounds_.RunIfDue(traffic, now);
  return busy ? kBusyWait : std::clamp(std::min(round_wait, drain_wait), kMinWait, kMaxWait);
}

void Controller::CommitIfAny(std::optional<partition::Table> table) {
  if (table) Commit(std::move(*table));
}

void Controller::GrowDefault() {
  if (auto table = table_.WithDefaultResized(options_.discovers())) Commit(std::move(*table));
}

void Controller::Commit(partition::Table table) {
  PartitionNameSet names;
  for (const partition::Partition& each : table.partitions()) {
    for (std::string& name : each.spec.AllNames()) names.insert(std::move(name));
  }
  if (table.partitions().size() != table_.table().partitions().size()) key_prefixes_.LookAgain();
  table_.Commit(std::move(table));
  tail_.SetPartitionNames(std::move(names));
  curves_.Follow(table_.table());
  baseline_.Follow(table_.table());
  rounds_.Follow();
}

void Controller::CommitFully(partition::Table table, bool is_resize) {
  std::vector<double> bytes_before;
  for (const partition::Partition& each : table.partitions()) {
    const partition::Partition* const old = table_.table().Find(each.spec.name);
    bytes_before.push_back(old == nullptr ? each.target_bytes : old->target_bytes);
  }
  Commit(std::move(table));
  must_enforce_maximums_ = !maintenance_.CatchUp();
  table_.EnforceMaximums();
  const store::OrderKind order = rounds_.order();
  if (order == store::OrderKind::kPartitioned ||
      (order == store::OrderKind::kRanked && is_resize)) {
    table_.EvictForRebalance(bytes_before, static_cast<double>(table_.table().memory_bytes()));
  }
}

}  // namespace sherwood::controller
