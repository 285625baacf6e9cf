#include <gmock/gmock.h>

#include <random>

#include "base/fair_shares.h"
#include "base/user_error.h"
#include "policies/interface/policy.h"

namespace sherwood::policies {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;

constexpr double kMega = kMiB;

// A full cache with partitions of these sizes.
Snapshot FullCache(const std::vector<double>& sizes) {
  Snapshot snapshot;
  for (const double bytes : sizes) snapshot.cache.memory_bytes += static_cast<Bytes>(bytes);
  for (const double bytes : sizes) {
    snapshot.partitions.push_back({.identity = snapshot.partitions.size(),
                                   .target_bytes = bytes,
                                   .max_bytes = static_cast<double>(snapshot.cache.memory_bytes),
                                   .used_bytes = bytes,
                                   .queues = {{}}});
  }
  return snapshot;
}

std::vector<double> Sizes(std::string_view policy, const Snapshot& snapshot,
                          const PolicyOptions& options = {}) {
  return MakePolicy(policy, options)->Plan(snapshot);
}

auto Near(double bytes) { return DoubleNear(bytes, 0.01); }

TEST(FairShares, FollowsTheWeightsWithinTheBounds) {
  const std::vector<Share> shares{{1, 0, 100}, {1, 50, 100}, {8, 0, 30}, {0, 5, 100}};
  EXPECT_THAT(FairShares(100, shares), ElementsAre(Near(15), 50, 30, 5));
  EXPECT_THAT(FairShares(1000, shares), ElementsAre(100, 100, 30, 5));
  EXPECT_THAT(FairShares(10, shares), ElementsAre(0, 50, 0, 5));
}

TEST(FairShares, KeepsTheTotalWithWeightsOfAnyMagnitude) {
  EXPECT_THAT(FairShares(100, std::vector<Share>{{1e-310, 0, 100}, {1e-310, 0, 100}}),
              ElementsAre(50, 50));
  EXPECT_THAT(FairShares(100, std::vector<Share>{{1e18, 0, 60}, {1e-9, 0, 100}}),
              ElementsAre(60, 0));
}

TEST(RobinHood, SharesTheTaxByBlockingCounts) {
  Snapshot now = FullCache({1000, 1000, 2000});
  now.partitions[0].rbc = 30;
  now.partitions[1].rbc = 10;
  EXPECT_THAT(Sizes("robinhood", now), ElementsAre(Near(1020), Near(1000), Near(1980)));
}

TEST(RobinHood, HoldsWithoutBlockingCounts) {
  EXPECT_THAT(Sizes("robinhood", FullCache({1000, 3000})), ElementsAre(1000, 3000));
}

TEST(RobinHood, IgnoresAPartitionThatLeavesOver30PercentUnused) {
  Snapshot now = FullCache({1000, 1000});
  now.partitions[0].rbc = 1;
  now.partitions[0].used_bytes = 770;
  EXPECT_THAT(Sizes("robinhood", now), ElementsAre(Near(1010), Near(990)));
  now.partitions[0].used_bytes = 769;
  EXPECT_THAT(Sizes("robinhood", now), ElementsAre(1000, 1000));
  now.partitions[0].evictions = 1;
  EXPECT_THAT(Sizes("robinhood", now), ElementsAre(Near(1010), Near(990)));
}

TEST(RobinHood, TaxesBelowAByteAddUp) {
  Snapshot now = FullCache({50, 50});
  now.partitions[0].rbc = 1;
  for (int round = 0; round < 10; ++round) {
    const std::vector<double> sizes = Sizes("robinhood", now);
    for (const size_t i : {0, 1}) now.partitions[i].target_bytes = sizes[i];
  }
  EXPECT_THAT(now.partitions[1].target_bytes, Near(50 * std::pow(0.99, 10)));
}

TEST(Cliffhanger, AShadowHitEarnsACreditFromTheOthers) {
  Snapshot now = FullCache({kMega, kMega, kMega});
  now.partitions[0].queues[0].shadow_hits[0] = 10;
  EXPECT_THAT(Sizes("cliffhanger", now, {.cliffhanger_credit_bytes = 100}),
              ElementsAre(Near(kMega + 1000), Near(kMega - 500), Near(kMega - 500)));
}

TEST(Lap, PairsTheFirstWithTheLastWhileTheGapExceedsTheThreshold) {
  Snapshot now = FullCache({1000, 1000, 1000, 1000});
  const std::vector<uint32_t> hits{300, 0, 900, 450};  // per granule: 10, 0, 30 and 15
  for (size_t i = 0; i < hits.size(); ++i) now.partitions[i].queues[0].shadow_hits[0] = hits[i];
  EXPECT_THAT(Sizes("lap", now, {.lap_granule_bytes = 100, .lap_threshold = 4}),
              ElementsAre(900, 900, 1100, 1100));
  EXPECT_THAT(Sizes("lap", now, {.lap_granule_bytes = 100, .lap_threshold = 6}),
              ElementsAre(1000, 900, 1100, 1000));
}

TEST(Lap, TheGranuleIsAtLeastTheLargestLikelyItem) {
  Snapshot now = FullCache({kMega, kMega});
  now.cache.large_item_bytes = 100'000;
  now.partitions[0].queues[0].shadow_hits[0] = 100;
  EXPECT_THAT(Sizes("lap", now), ElementsAre(kMega + 100'000, kMega - 100'000));
}

TEST(Fair, FeedsTheHigherMissRatio) {
  Snapshot now = FullCache({1000, 1000});
  now.partitions[0].hits = 900;
  now.partitions[0].misses = 100;
  now.partitions[1].hits = now.partitions[1].misses = 5;
  EXPECT_THAT(Sizes("fair", now), ElementsAre(Near(990), Near(1010)));
}

// `reads` reads, all at that distance.
ReuseProfile LoopProfile(double reads, double distance_bytes, Bytes cache_bytes) {
  ReuseProfile profile{.reads = reads};
  profile.inflow_bytes[5] = static_cast<float>(reads * 1000);
  profile.reads_by_distance[ReuseBinOf(distance_bytes, cache_bytes)] = static_cast<float>(reads);
  return profile;
}

TEST(Ucp, SeesADistantCliff) {
  Snapshot now = FullCache({4 * kMega, 28 * kMega});
  const ReuseProfile loop = LoopProfile(1e6, 24 * kMega, 32 * kMiB);
  const ReuseProfile small = LoopProfile(1e5, kMega, 32 * kMiB);
  now.partitions[0].reuse = loop;
  now.partitions[1].reuse = small;
  now.partitions[0].misses = 1000;
  const std::vector<double> sizes = Sizes("ucp", now);
  EXPECT_GE(sizes[0], 24 * kMega);
  EXPECT_GE(sizes[1], kMega);
}

Snapshot WithQueryP99s(const std::vector<double>& p99s_ms) {
  Snapshot now = FullCache(std::vector(p99s_ms.size(), 1000.0));
  for (size_t i = 0; i < p99s_ms.size(); ++i) now.partitions[i].query_p99_ms = p99s_ms[i];
  return now;
}

TEST(P99, TheLowestGivesOnePercentToTheHighest) {
  Snapshot now = WithQueryP99s({20, 5, 90, 0});
  EXPECT_THAT(Sizes("p99", now), ElementsAre(1000, 990, 1010, 1000));
  now.partitions[1].min_bytes = 1000;
  EXPECT_THAT(Sizes("p99", now), ElementsAre(990, 1000, 1010, 1000));
  EXPECT_EQ(MakePolicy("p99", {})->PaceFor(now.cache).reads, 100'000);
}

TEST(Lama, SharesTheTaxByHowFarEachQueryP99IsAboveTheMean) {
  EXPECT_THAT(Sizes("lama", WithQueryP99s({10, 10, 40, 60})),
              ElementsAre(Near(990), Near(990), Near(1000), Near(1020)));
}

TEST(Policies, ThoseThatFollowQueryLatencyHoldStillWhenItIsEqualOrUnknown) {
  for (const std::string_view policy : {"p99", "lama"}) {
    for (const double ms : {0.0, 0.7}) {
      EXPECT_THAT(Sizes(policy, WithQueryP99s({ms, ms, ms})), testing::Each(1000)) << policy;
    }
  }
}

TEST(Policies, AllKeepTheSumAndEveryBoundWhateverTheSignals) {
  for (const std::string_view name : PolicyNames()) {
    std::mt19937 random(3);
    const auto policy = MakePolicy(name, {});
    Snapshot now = FullCache(std::vector(6, 4 * kMega));
    now.seconds = 5;
    now.partitions[0].min_bytes = now.partitions[1].min_bytes = 3.9 * kMega;
    now.partitions[1].max_bytes = now.partitions[2].max_bytes = 4.1 * kMega;
    for (int round = 0; round < 200; ++round) {
      for (PartitionSnapshot& each : now.partitions) {
        each.rbc = random() % 3;
        each.query_p99_ms = random() % 50;
        each.hits = random() % 100;
        each.misses = random() % 100;
        each.queues[0].band = 5;
        each.queues[0].shadow_hits[random() % store::kDepthBins] = random() % 500;
        each.reuse = LoopProfile(random() % 1000, random() % (64 * kMiB), 24 * kMiB);
      }
      const Targets targets = policy->Plan(now);
      double sum = 0;
      for (PartitionSnapshot& each : now.partitions) {
        if (targets[each.identity] != each.target_bytes) {
          ASSERT_NE(policy->Explain(now, each.identity), "") << name;
        }
        each.target_bytes = targets[each.identity];
        sum += each.used_bytes = each.target_bytes;
        ASSERT_GE(each.target_bytes, each.min_bytes - 1) << name;
        ASSERT_LE(each.target_bytes, each.max_bytes + 1) << name;
      }
      ASSERT_NEAR(sum, 24 * kMega, 1) << name;
    }
  }
}

TEST(Policies, AnUnknownNameIsRefusedWithTheChoices) {
  EXPECT_THAT([] { MakePolicy("lru", {}); },
              testing::ThrowsMessage<UserError>(testing::HasSubstr("robinhood, cliffhanger")));
}

}  // namespace
}  // namespace sherwood::policies
