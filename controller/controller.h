#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/instant.h"
#include "base/mutex.h"
#include "controller/curves/curve_report.h"
#include "controller/discovery_sampler.h"
#include "controller/maintenance.h"
#include "controller/rbc/tail_signals.h"
#include "partition/spec.h"
#include "partition/table.h"
#include "policies/interface/policy.h"
#include "store/store.h"

namespace sherwood::controller {

struct ControllerOptions {
  std::string policy{policies::kDefaultPolicy};
  policies::PolicyOptions policy_options;
  // Unset, each policy keeps its own pace. Zero, rounds run only on Step().
  std::optional<Duration> interval;
  // How long RBC from any source counts as fresh.
  Duration rbc_lifetime{30};
  // While no source of RBC is fresh, a round changes nothing.
  bool hold_without_rbc = false;
  RequestWindowOptions request_window;
  std::vector<BackendGroup> backend_groups;
  // With none, or only `default`, partitions are discovered.
  std::vector<partition::PartitionSpec> partitions;
  // The most that discovery makes. 0 turns it off.
  size_t max_partitions = 64;
};

// Throws UserError, or SpecError, for options that a Controller would not take.
void CheckControllerOptions(const ControllerOptions& options, Bytes memory_bytes);

struct PartitionReport {
  partition::PartitionSpec spec;
  PartitionId id = kDefaultPartition;
  bool discovered = false;
  // The share that the policy wants it to have.
  Bytes target_bytes = 0;
  // What it has now: its target, plus what it borrows, less what it lends.
  Bytes allocated_bytes = 0;
  store::PartitionStats stats;
  double rbc = 0;  // 0 once expired
  // Of its backend. 0 is unknown.
  double query_p99_ms = 0;
  double query_mean_ms = 0;
};

// A change of one partition's target by the policy.
struct MoveRecord {
  Instant when;
  uint64_t round = 0;
  std::string partition;
  Bytes from_bytes = 0;
  Bytes to_bytes = 0;
  std::string reason;
};

struct ControllerReport {
  std::string policy;
  bool paused = false;
  uint64_t rounds = 0;
  Bytes moved_bytes = 0;
  RbcSource rbc_source = RbcSource::kNone;
  double request_p99_ms = 0;     // 0 is unknown
  uint64_t window_requests = 0;  // that the P99 rests on
  uint64_t pushed_requests = 0;  // ever
  // The RBC of backends that no partition is named after.
  double unmatched_rbc = 0;
  std::vector<PartitionReport> partitions;  // `default` is the first
};

// What is left unset stays as it is.
struct PartitionResize {
  std::optional<Bytes> size_bytes;
  std::optional<Bytes> min_bytes;
  std::optional<Bytes> max_bytes;
};

// Owns the set of partitions and their sizes, and keeps the store tidy. Thread-safe. A bad request
// throws UserError and changes nothing.
//
// controller.cc reports and ticks, controller_partitions.cc changes the set of partitions, and
// controller_rounds.cc runs the policy.
class Controller {
 public:
  Controller(store::Store& store, const ControllerOptions& options, Instant now);
  ~Controller();

  // These are quick, and a worker may call them.
  ControllerReport Report(Instant now) const;
  // The latest, oldest first. Of a round that changes many partitions, the largest.
  std::vector<MoveRecord> Moves() const;
  void PushRbc(std::span<const std::pair<std::string, double>> counts, Instant now);
  // Takes all of the batch or none. A backend need not be a partition: it may have no cache, or not
  // be discovered yet. Reports show the batch after the next round, or within a few seconds.
  void PushRequests(std::span<const RequestSample> batch, Instant now);
  // Replaces the word of kFleet or kInferred, which counts only while no better source is fresh. An
  // empty summary withdraws it.
  void OfferRbc(RbcSource source, TailSummary summary, Instant now);
  TailReading Tail(Instant now) const { return signals_.Read(now); }

  // These return when their effect is in force. That can take seconds, so call them off the
  // workers.
  void SetPolicy(std::string_view name);
  CurveReport MissCurves();
  void SetPaused(bool paused);
  void Step(Instant now);
  // A spec without prefixes gets its name and the store's delimiter, here and in the options.
  void AddPartition(const partition::PartitionSpec& spec);
  void RemovePartition(std::string_view name);
  void ResizePartition(std::string_view name, const PartitionResize& resize);
  void FlushPartition(std::string_view name);
  // Gives memory back to the system when lowered.
  void SetMemoryLimit(Bytes bytes);
  // Applies what differs from the options last given. Learned sizes, and changes made by command,
  // stay unless the new options speak of them.
  void Reconfigure(const ControllerOptions& options);

  std::vector<partition::SavedPartition> Save() const;
  // Call before the items are restored. The options win where they disagree.
  void Restore(std::span<const partition::SavedPartition> partitions);

  // Does a slice of whatever is due: rounds, discovery, sweeps. Returns how long to wait until the
  // next call. ControllerThread calls it in the daemon, and a simulator calls it directly.
  Duration Tick(Instant now);

 private:
  // Makes a settled roster the one in force.
  void Commit(partition::Table roster) REQUIRES(work_mutex_);
  // Commits, and returns once the items have followed and those who gained have their memory.
  void CommitFully(partition::Table roster) REQUIRES(work_mutex_);
  void PushQuotas() REQUIRES(work_mutex_);
  void Discover(Instant now) REQUIRES(work_mutex_);
  void TendDefault() REQUIRES(work_mutex_);
  bool runs_by_itself() const { return !status_.paused && options_.interval != Duration::zero(); }
  bool discovers() const REQUIRES(work_mutex_);

  void UsePolicy(std::string_view name, std::unique_ptr<policies::Policy> policy)
      REQUIRES(work_mutex_);
  void RefreshSummary(Instant now) REQUIRES(work_mutex_);
  // How long until a round is due. Zero or less is now.
  Duration TimeToRound(const store::Traffic& traffic, Instant now) REQUIRES(work_mutex_);
  policies::Snapshot TakeSnapshot(std::span<partition::Partition* const> members,
                                  const TailReading& tail, const store::Traffic& traffic,
                                  Duration elapsed) REQUIRES(work_mutex_);
  // `elapsed` is the time that the round stands for.
  void RunRound(const store::Traffic& traffic, Instant now, Duration elapsed,
                double most_evicted_share) REQUIRES(work_mutex_);
  void RecordMoves(const policies::Snapshot& snapshot,
                   std::span<partition::Partition* const> members, Instant now)
      REQUIRES(work_mutex_, state_mutex_);
  // Evicts from those who lost memory what those who gained it cannot find free.
  void HandOver(std::span<partition::Partition* const> members,
                std::span<const double> bytes_before, double most_bytes) REQUIRES(work_mutex_);

  store::Store& store_;
  TailSignals signals_;

  // Held for the whole of a change, which may take long.
  mutable Mutex work_mutex_;
  std::unique_ptr<policies::Policy> policy_ GUARDED_BY(work_mutex_);
  DiscoverySampler scout_ GUARDED_BY(work_mutex_);
  Curves curves_ GUARDED_BY(work_mutex_);
  Maintenance sweeper_ GUARDED_BY(work_mutex_);
  policies::CacheSummary summary_ GUARDED_BY(work_mutex_);
  Instant summarized_at_ GUARDED_BY(work_mutex_);
  Instant last_round_ GUARDED_BY(work_mutex_);
  store::Traffic at_last_round_ GUARDED_BY(work_mutex_);
  double granted_to_default_bytes_ GUARDED_BY(work_mutex_) = 0;

  // Held briefly. These three change under both locks, so either is enough to read them.
  mutable Mutex state_mutex_;
  ControllerOptions options_;
  partition::Table roster_;
  ControllerReport status_;  // without its partitions
  std::deque<MoveRecord> moves_ GUARDED_BY(state_mutex_);
};

}  // namespace sherwood::controller
