#include <gmock/gmock.h>

#include <random>

#include "policies/adaptive/hit_density.h"
#include "policies/interface/policy.h"

namespace sherwood::policies {
namespace {

// A full cache of two equal partitions, each of which has 1,000 misses in every round.
class AdaptiveRounds : public testing::Test {
 protected:
  AdaptiveRounds() {
    for (const PartitionId id : {0, 1}) {
      now_.partitions.push_back({.identity = id,
                                 .id = id,
                                 .target_bytes = kMiB,
                                 .max_bytes = 2 * kMiB,
                                 .used_bytes = kMiB,
                                 .hits = 5000,
                                 .misses = 1000,
                                 .baseline = {.samples = 1000}});
    }
  }

  PartitionSnapshot& operator[](size_t index) { return now_.partitions[index]; }
  const store::Ranking& After(int rounds) {
    for (int round = 0; round < rounds; ++round) policy_->Plan(now_);
    return *policy_->ranking();
  }
  // The first partition's weight over the second's.
  double RatioAfter(int rounds) {
    const store::Ranking& ranking = After(rounds);
    return ranking.partitions[0].weight / ranking.partitions[1].weight;
  }

  Snapshot now_{.cache = {.memory_bytes = 2 * kMiB}, .seconds = 5, .turnovers = 0.1, .ages = {{}}};
  const std::unique_ptr<Policy> policy_ = MakePolicy("adaptive", {});
};

TEST_F(AdaptiveRounds, AWeightRisesWhileItsPartitionMissesMoreThanTheBaselineAndThenSinks) {
  EXPECT_EQ(RatioAfter(10), 1);
  (*this)[0].baseline.excess_misses = {400};
  EXPECT_GT(RatioAfter(10), 4);
  (*this)[0].baseline.excess_misses = {-400};
  EXPECT_EQ(RatioAfter(200), 1);
}

TEST_F(AdaptiveRounds, SizeCountsForLessWhileMoreBytesAreMissedThanInTheBaseline) {
  EXPECT_EQ(After(10).weight_per_byte, 0);
  (*this)[0].baseline.missed_bytes = 1e6;
  (*this)[0].baseline.excess_missed_bytes = {3e5};
  EXPECT_GT(After(10).weight_per_byte * now_.cache.mean_item_bytes, 1);
}

TEST_F(AdaptiveRounds, APartitionWithFewSamplesIsGuarded) {
  (*this)[0].baseline.samples = 1;
  EXPECT_TRUE(After(100).partitions[0].is_guarded);
  EXPECT_FALSE(After(1).partitions[1].is_guarded);
}

TEST_F(AdaptiveRounds, RbcOverridesTheBaselineAndIsForgottenSlowly) {
  (*this)[0].rbc = 100;
  (*this)[1].baseline.excess_misses = {500};
  EXPECT_GT(RatioAfter(40), 20);
  EXPECT_LT(After(1).window_ticks, store::kWindowTicks / 8);
  (*this)[0].rbc = 0;
  (*this)[1].baseline.excess_misses = {};
  EXPECT_GT(RatioAfter(12), 10);
  EXPECT_EQ(After(5000).window_ticks, store::kWindowTicks);
}

TEST_F(AdaptiveRounds, AnInferredWaitSteersOnlyWhatTheBaselineLeavesOver) {
  now_.rbc_is_advisory = true;
  (*this)[0].rbc = 100;
  (*this)[0].query_median_ms = 50;
  (*this)[1].query_median_ms = 1;
  EXPECT_EQ(RatioAfter(50), 1);
  EXPECT_EQ(After(1).window_ticks, store::kWindowTicks);
  (*this)[1].baseline.excess_misses = {-200};
  EXPECT_GT(RatioAfter(50), 5);
  (*this)[1].baseline.excess_misses = {100};
  EXPECT_LT(RatioAfter(100), 1);
}

TEST_F(AdaptiveRounds, InferredWaitsThatAreAlikeOrShortSteerNothing) {
  now_.rbc_is_advisory = true;
  (*this)[1].baseline.excess_misses = {-200};
  for (const auto& [first_ms, second_ms] : {std::pair{30.0, 20.0}, {1.5, 0.1}}) {
    (*this)[0].query_median_ms = first_ms;
    (*this)[1].query_median_ms = second_ms;
    EXPECT_EQ(RatioAfter(50), 1);
  }
}

TEST_F(AdaptiveRounds, EachReasonAgreesWithTheDirectionOfItsMove) {
  std::mt19937 random(1);
  int moves = 0;
  for (int round = 0; round < 300; ++round) {
    for (PartitionSnapshot& each : now_.partitions) {
      each.used_bytes = static_cast<double>(random() % kMiB);
      each.rbc = round > 150 ? static_cast<double>(random() % 3) : 0;
      each.baseline.excess_misses = {static_cast<double>(random() % 600) - 300};
    }
    (*this)[round % 2].used_bytes = 2 * kMiB - (*this)[1 - round % 2].used_bytes;
    const Targets targets = policy_->Plan(now_);
    for (size_t i = 0; i < targets.size(); ++i) {
      if (targets[i] == (*this)[i].target_bytes) continue;
      ++moves;
      EXPECT_THAT(
          policy_->Explain(now_, i),
          testing::StartsWith(targets[i] > (*this)[i].target_bytes ? "it gains" : "it gives"));
      (*this)[i].target_bytes = targets[i];
    }
  }
  EXPECT_GT(moves, 100);
}

// 1,000 items of class 0 are each used again after that many ticks.
ReuseAges LoopOf(uint32_t ticks) {
  ReuseAges ages;
  const size_t last = store::AgeBinOf(ticks);
  ages.reuses[0][last] = 1000;
  for (size_t bin = 0; bin <= last; ++bin) {
    ages.exposure_ticks[0][bin] =
        1000.0F *
        static_cast<float>(std::min(store::AgeBinStart(bin + 1), ticks) - store::AgeBinStart(bin));
  }
  return ages;
}

TEST(HitDensities, RiseTowardsADistantCliff) {
  const std::vector<ReuseAges> ages{LoopOf(1000)};
  const auto density = HitDensities(ages)[0][0];
  EXPECT_NEAR(density[0], 1.0 / 1000, 0.3 / 1000);
  EXPECT_GT(density[store::AgeBinOf(600)], 1.5 * density[store::AgeBinOf(64)]);
}

}  // namespace

}  // namespace sherwood::policies
