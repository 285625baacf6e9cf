#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/mutex.h"
#include "controller/controller_options.h"
#include "controller/curves/curve_report.h"
#include "controller/discovery_sampler.h"
#include "controller/key_prefix_learner.h"
#include "controller/live_table.h"
#include "controller/maintenance.h"
#include "controller/report.h"
#include "controller/round_runner.h"
#include "controller/unused_partitions.h"

namespace sherwood::controller {

// What is left unset stays as it is.
struct PartitionResize {
  std::optional<Bytes> size_bytes;
  std::optional<Bytes> min_bytes;
  std::optional<Bytes> max_bytes;
};

// The control path's entry point. It serializes commands and the periodic work, and delegates each
// to the part that owns it. Thread-safe. A bad request throws UserError and changes nothing.
class Controller {
 public:
  Controller(store::Store& store, const ControllerOptions& options, Instant now,
             const LogLine& log = {});

  // These are quick, and a worker may call them.
  ControllerReport Report(Instant now) const;
  // The latest, oldest first. Of a round that changes many partitions, the largest.
  std::vector<MoveRecord> Moves() const;
  void PushRbc(std::span<const std::pair<std::string, double>> counts, Instant now);
  // Takes all of the batch or none. A backend need not be a partition: it may have no cache, or not
  // be discovered yet. Reports show the batch after the next round, or within a few seconds.
  void PushRequests(std::span<const RequestSample> batch, Instant now);
  // Replaces the latest report of kFleet or kInferred, which counts only while no better source is
  // fresh. An empty summary withdraws it.
  void OfferRbc(RbcSource source, TailSummary summary, Instant now);
  const TailSignals& tail() const { return tail_; }

  // These return when their effect is in force, so call them off the workers. In a large cache,
  // Tick then goes on moving the items to their partitions, and giving memory back.
  void SetPolicy(std::string_view name);
  CurveReport MissCurves();
  void SetPaused(bool paused);
  void Step(Instant now);
  // A spec without prefixes or patterns gets its name and the store's delimiter, here and in the
  // options.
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
  // Call after the items are restored.
  void FinishRestore();

  // Does a slice of whatever is due: rounds, discovery, sweeps. Returns how long to wait until the
  // next call. ControllerThread calls it in the daemon, and a simulator calls it directly.
  Duration Tick(Instant now);

 private:
  // Makes a normalized table the one in force.
  void Commit(partition::Table table) REQUIRES(work_mutex_);
  // Commits, and returns once the partitions that grew have their memory.
  // Under a ranking, sizes are enforced only if `is_resize`, as the operator then asked for them.
  void CommitFully(partition::Table table, bool is_resize = false) REQUIRES(work_mutex_);
  void CommitIfAny(std::optional<partition::Table> table) REQUIRES(work_mutex_);
  void GrowDefault() REQUIRES(work_mutex_);

  store::Store& store_;
  TailSignals tail_;

  // Held for the whole of a change, which may take long. The quick calls do not take it: `table_`,
  // `baseline_` and `rounds_` have short locks of their own for what those read.
  mutable Mutex work_mutex_;
  ControllerOptions options_ GUARDED_BY(work_mutex_);
  store::StoreControl control_ GUARDED_BY(work_mutex_);
  LiveTable table_;
  DiscoverySampler discovery_ GUARDED_BY(work_mutex_);
  KeyPrefixLearner key_prefixes_ GUARDED_BY(work_mutex_);
  UnusedPartitions unused_ GUARDED_BY(work_mutex_);
  Curves curves_ GUARDED_BY(work_mutex_);
  Baseline baseline_;
  Maintenance maintenance_ GUARDED_BY(work_mutex_);
  RoundRunner rounds_;
  // Set while items still move to their partitions, which may take one over its maximum.
  bool must_enforce_maximums_ GUARDED_BY(work_mutex_) = false;
};

}  // namespace sherwood::controller
