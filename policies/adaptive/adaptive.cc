#include "policies/adaptive/adaptive.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>

#include "base/fair_shares.h"
#include "policies/adaptive/miss_costs.h"
#include "policies/adaptive/queue_planning.h"
#include "policies/cliffhanger/cliffhanger.h"
#include "policies/math/hull_allocator.h"
#include "policies/math/tax.h"

namespace sherwood::policies {
namespace {

// Shared by the bytes coming in, so that whatever the curves say, what was just stored can be read.
// Most of it goes to backends that hold up nobody, so with RBC it is smaller.
constexpr double kReserveShare = 0.04;
constexpr double kReserveShareWithRbc = 0.01;
// These three keep sizes steady: memory changes hands only for a gain of a tenth, a quarter of the
// way in a round, and not at all when less than this share of the cache would move.
constexpr double kLoyalty = 1.1;
constexpr double kStep = 0.25;
constexpr double kMinMovedShare = 0.005;

// Where both would earn the same, as in a loop, proven items are the safer bet: they are in the
// cache already, while new ones pay off only if their probation is sized just right.
constexpr double kProvenBonus = 1.25;

// One partition, as the policy remembers it from round to round.
struct Account {
  bool banded = false;
  SegmentSizes sizes;
  std::vector<SegmentCurve> groups;  // this round's
};

// What one of its misses counts for. Traffic comes in bursts, so a mild trend counts only in part.
// But traffic that has mostly gone has moved elsewhere, and its memory should follow at once.
double WeightOf(const PartitionSnapshot& partition) {
  constexpr double kGoneBelow = 0.4;
  const double trend = partition.reuse->trend;
  return std::sqrt(trend) * std::pow(std::min(trend / kGoneBelow, 1.0), 2);
}

// Past blame keeps memory only for traffic that is still there.
double KeptBytes(const PartitionSnapshot& partition, const MissCost& cost) {
  return std::min(cost.kept_bytes * std::min(WeightOf(partition), 1.0), partition.max_bytes);
}

void ReadCurves(const PartitionSnapshot& partition, Bytes cache_bytes, Account& account) {
  // Bands divide the sample and the queue, which pays only when sizes typically differ twofold.
  const bool banded = SizeSpread(*partition.reuse) > (account.banded ? 0.8 : 1);
  if (banded != account.banded) account = {.banded = banded};
  account.groups = SegmentCurves(*partition.reuse, banded, cache_bytes);
  for (SegmentCurve& group : account.groups) group.inflow_bytes *= partition.reuse->trend;
}

void PlaceBids(const PartitionSnapshot& partition, const MissCost& cost, Account& account,
               HullAllocator& auction) {
  auction.AddOwner(std::max(partition.min_bytes, KeptBytes(partition, cost)), partition.max_bytes,
                   cost.by_size);
  for (const SegmentCurve& group : account.groups) {
    const double weight = WeightOf(partition) * cost.weight * (group.proven ? kProvenBonus : 1);
    auction.AddCurve(group.curve, group.hull, weight, account.sizes.of(group), kLoyalty);
  }
}

// Moves each account's sizes towards what it won. Of the memory that would save nothing, half is
// headroom for the winners, and half gives new items longer to show their worth.
void PayOut(const Snapshot& now, const HullAllocator::Outcome& outcome, double reserve_bytes,
            std::span<Account> accounts) {
  const double all_won = std::reduce(outcome.curve_bytes.begin(), outcome.curve_bytes.end(), 1.0);
  double all_inflow = 1;
  for (const Account& account : accounts) {
    for (const SegmentCurve& group : account.groups) all_inflow += group.inflow_bytes;
  }
  const double for_inflow = reserve_bytes + outcome.left_bytes / 2;
  auto won = outcome.curve_bytes.begin();
  for (size_t i = 0; i < accounts.size(); ++i) {
    SegmentSizes best;
    for (const SegmentCurve& group : accounts[i].groups) {
      best.of(group) = *won++ * (1 + outcome.left_bytes / 2 / all_won) +
                       for_inflow * group.inflow_bytes / all_inflow;
    }
    SegmentSizes& sizes = accounts[i].sizes;
    if (sizes.Sum() == 0) {
      sizes.MoveTowards(best, now.partitions[i].target_bytes / (best.Sum() + 1), 1);
    }
    sizes.MoveTowards(best, 1, kStep);
  }
}

Targets TargetsFor(const Snapshot& now, std::span<const Account> accounts) {
  const auto memory = static_cast<double>(now.cache.memory_bytes);
  std::vector<Share> shares;
  for (size_t i = 0; i < accounts.size(); ++i) {
    const PartitionSnapshot& partition = now.partitions[i];
    shares.push_back({accounts[i].sizes.Sum() + 1, partition.min_bytes, partition.max_bytes});
  }
  const std::vector<double> sizes = FairShares(memory, shares);
  double moved = 0;
  for (size_t i = 0; i < sizes.size(); ++i) {
    moved += std::max(0.0, sizes[i] - now.partitions[i].target_bytes);
  }
  Targets targets = now.CurrentTargets();
  for (size_t i = 0; i < targets.size(); ++i) {
    if (moved >= kMinMovedShare * memory) targets[i] = sizes[i];
  }
  return targets;
}

bool HasRbc(const Snapshot& now) {
  return std::ranges::any_of(now.partitions, [](const auto& each) { return each.rbc > 0; });
}

// The share of its misses that more memory would have saved, by its shadow queues.
double SavableShare(const PartitionSnapshot& partition, Bytes cache_bytes) {
  const double saved = partition.ShadowHitsWithin(static_cast<double>(cache_bytes), cache_bytes);
  return std::min(saved / (static_cast<double>(partition.misses) + 1), 1.0);
}

// RobinHood at its own pace of 1% in 5 seconds, but only for RBC that memory can lower.
Targets TaxForSavableRbc(const Snapshot& now) {
  std::vector<double> claims;
  for (const PartitionSnapshot& each : now.partitions) {
    claims.push_back(each.rbc * SavableShare(each, now.cache.memory_bytes));
  }
  return TaxAndShare(now, kUsualTaxRate * std::min(now.seconds / kRoundPeriod.count(), 1.0),
                     claims);
}

class Adaptive : public Policy {
 public:
  explicit Adaptive(const PolicyOptions& options) : fallback_(MakeCliffhanger(options)) {}

  Pace PaceFor(const CacheSummary& cache) const override {
    return {.period = kRoundPeriod, .misses = cache.MissesPerRound(32)};
  }

  Targets Plan(const Snapshot& now) override {
    if (!now.has_curves()) return HasRbc(now) ? TaxForSavableRbc(now) : fallback_->Plan(now);
    costs_.Observe(now);
    // While nothing misses, nothing can be gained.
    if (std::ranges::all_of(now.partitions, [](const auto& each) { return each.misses == 0; })) {
      return now.CurrentTargets();
    }
    std::vector<Account> accounts;
    HullAllocator auction;
    for (const PartitionSnapshot& partition : now.partitions) {
      Account& account = accounts.emplace_back(std::move(accounts_[partition.identity]));
      ReadCurves(partition, now.cache.memory_bytes, account);
      PlaceBids(partition, costs_.Of(partition, now.cache.memory_bytes), account, auction);
    }
    const auto memory = static_cast<double>(now.cache.memory_bytes);
    const double reserve_share = std::lerp(kReserveShare, kReserveShareWithRbc, costs_.sway());
    outcome_ = auction.Run((1 - reserve_share) * memory);
    PayOut(now, outcome_, reserve_share * memory, accounts);
    Targets targets = TargetsFor(now, accounts);

    accounts_.clear();
    plans_.clear();
    for (size_t i = 0; i < accounts.size(); ++i) {
      plans_[now.partitions[i].identity] =
          accounts[i].sizes.ToPlan(accounts[i].groups, now.partitions[i].queues);
      accounts_[now.partitions[i].identity] = {accounts[i].banded, accounts[i].sizes};
    }
    return targets;
  }

  std::string Explain(const Snapshot& now, size_t partition) const override {
    const PartitionSnapshot& subject = now.partitions[partition];
    if (!now.has_curves()) {
      if (!HasRbc(now)) return fallback_->Explain(now, partition);
      return fmt::format("its RBC is {:.4g}, and more memory would save {:.0f}% of its misses",
                         subject.rbc, 100 * SavableShare(subject, now.cache.memory_bytes));
    }
    const double worth_bytes = outcome_.owner_bytes[partition];
    if (worth_bytes <= subject.min_bytes) {
      return HasRbc(now) ? "its memory does more for the tail elsewhere"
                         : "others save more misses with any of its memory";
    }
    if (worth_bytes <= KeptBytes(subject, costs_.Of(subject, now.cache.memory_bytes)) + 1) {
      return fmt::format("it keeps {:.3g} MiB for the slow requests that it has held up lately",
                         worth_bytes / kMiB);
    }
    const MissCurve curve = LruCurve(*subject.reuse, now.cache.memory_bytes);
    std::string reason = fmt::format(
        "its curve earns {:.3g} MiB, where it would miss {:.1f}% of its reads", worth_bytes / kMiB,
        100 * MissesAt(curve, worth_bytes) / std::max(subject.reuse->reads, 1.0));
    if (subject.rbc > 0) reason += fmt::format("; its RBC of {:.4g} raises its bid", subject.rbc);
    return reason;
  }

  store::QueuePlan QueuePlanOf(uint64_t identity) const override {
    const auto found = plans_.find(identity);
    return found == plans_.end() ? fallback_->QueuePlanOf(identity) : found->second;
  }

 private:
  const std::unique_ptr<Policy> fallback_;
  std::unordered_map<uint64_t, Account> accounts_;  // by identity
  std::unordered_map<uint64_t, store::QueuePlan> plans_;
  MissCosts costs_;
  HullAllocator::Outcome outcome_;
};

}  // namespace

std::unique_ptr<Policy> MakeAdaptive(const PolicyOptions& options) {
  return std::make_unique<Adaptive>(options);
}

}  // namespace sherwood::policies
