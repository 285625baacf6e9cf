#pragma once

#include <deque>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "base/mutex.h"
#include "controller/baseline/baseline.h"
#include "controller/controller_options.h"
#include "controller/curves/curves.h"
#include "controller/live_table.h"
#include "controller/round_pacer.h"

namespace sherwood::controller {

// Runs the policy. A round gathers the signals into a snapshot, asks the policy for targets, and
// applies them to the table and the store.
//
// One caller at a time, except that any thread may call Status and Moves.
class RoundRunner {
 public:
  // `options` is read at each round, so it follows a reload.
  RoundRunner(store::StoreControl& control, LiveTable& table, Curves& curves, Baseline& baseline,
              const TailSignals& tail, const ControllerOptions& options, Instant now);

  // Throws UserError for an unknown name. The sizes stay, and nothing else of the old policy.
  void SetPolicy(std::string_view name, const policies::PolicyOptions& options);
  const std::string& policy_name() const { return status_.policy; }
  store::OrderKind order() const { return policy_->order(); }

  // While paused, the partitions are held to their targets, each in plain LRU order.
  void SetPaused(bool paused);
  bool runs_by_itself() const { return !status_.paused && options_.interval != Duration::zero(); }

  const policies::CacheSummary& summary() const { return pacer_.summary(); }
  // Call after a change of the table. New partitions start as one queue.
  void Follow();

  // Call after the options have changed.
  void FollowOptions();

  // Runs a round if one is due. Returns how long the next call can wait.
  Duration RunIfDue(const store::Traffic& traffic, Instant now);
  // Runs a round now, and evicts all that its moves need.
  void Step(const store::Traffic& traffic, Instant now);

  // The policy's name, the pause and the counts of rounds and moves.
  ControllerReport Status() const;
  std::vector<MoveRecord> Moves() const;

 private:
  struct PartitionState {
    store::PartitionStats at_last_round;
    store::QueuePlan plan;  // as the store has it
  };

  // `elapsed` is the time that the round stands for.
  void Run(const store::Traffic& traffic, Instant now, Duration elapsed, double max_evicted_share);
  // `positions` are the places in the table of the partitions that take part.
  policies::Snapshot TakeSnapshot(std::span<const size_t> positions, const TailReading& tail,
                                  const store::Traffic& traffic, Duration elapsed);
  // Gives the store the policy's queue plans or ranking, or plain ones while sizes are held.
  void ApplyOrder();
  void Record(const policies::Snapshot& snapshot, std::span<const size_t> positions,
              const policies::Targets& targets, Instant now);

  store::StoreControl& control_;
  LiveTable& table_;
  Curves& curves_;
  Baseline& baseline_;
  const TailSignals& tail_;
  const ControllerOptions& options_;
  RoundPacer pacer_;
  std::unique_ptr<policies::Policy> policy_;
  bool hold_without_rbc_ = false;
  bool awaits_rbc_ = false;
  store::Tick last_round_tick_ = 0;
  std::unordered_map<uint64_t, PartitionState> states_;  // by identity

  // Held to change the two below, and by other threads to read them.
  mutable Mutex mutex_;
  ControllerReport status_;
  std::deque<MoveRecord> moves_ GUARDED_BY(mutex_);
};

}  // namespace sherwood::controller
