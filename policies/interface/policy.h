#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "policies/interface/policy_options.h"
#include "policies/interface/snapshot.h"

namespace sherwood::policies {

// Between the rounds of the policies that go by time. It is RobinHood's.
inline constexpr std::chrono::duration<double> kRoundPeriod{5};

// When a policy wants its rounds: every so often, after so many misses or reads, or else never.
struct Pace {
  std::optional<std::chrono::duration<double>> period;
  std::optional<uint64_t> misses;
  std::optional<uint64_t> reads;
};

// Chooses the partitions' sizes. It has no threads, clocks or I/O, and one caller at a time.
class Policy {
 public:
  virtual ~Policy() = default;

  virtual Pace PaceFor(const CacheSummary& cache) const = 0;
  // A target for each of the snapshot's partitions, within its bounds, and no more in all than the
  // cache holds.
  virtual Targets Plan(const Snapshot& now) = 0;
  // Why the last plan changed this partition, in a few words for the operator.
  virtual std::string Explain(const Snapshot& now, size_t partition) const = 0;
  // The rest tells the store in what order to evict.
  virtual store::OrderKind order() const { return store::OrderKind::kPartitioned; }
  // With kPartitioned, how the last plan divides a partition into queues. Empty is one queue.
  virtual store::QueuePlan QueuePlanOf(uint64_t /*identity*/) const { return {}; }
  // With kRanked, what the last plan found items to be worth.
  virtual std::shared_ptr<const store::Ranking> ranking() const { return nullptr; }
};

// Throws UserError for an unknown name or a knob out of range.
std::unique_ptr<Policy> MakePolicy(std::string_view name, const PolicyOptions& options);

}  // namespace sherwood::policies
