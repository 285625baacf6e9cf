#include <gtest/gtest.h>

#include <list>

#include "tests/controller/rig.h"

namespace sherwood::controller {
namespace {

TEST(ReuseStack, GivesTheDepthsOfAPlainList) {
  std::mt19937 random(5);
  ReuseStack stack;
  std::list<ReuseStack::Entry> plain;
  for (int i = 0; i < 10'000; ++i) {
    const auto key = static_cast<uint32_t>(random() % 200);
    const std::optional<ReuseStack::Taken> taken = stack.Take(key);
    Bytes depth = 0;
    const auto found = std::ranges::find_if(plain, [&](const ReuseStack::Entry& entry) {
      depth += entry.footprint;
      return entry.hash == key;
    });
    ASSERT_EQ(taken.has_value(), found != plain.end());
    if (taken) {
      ASSERT_EQ(taken->depth_bytes, depth);
      plain.erase(found);
    }
    if (i % 7 == 0) continue;
    plain.push_front({.hash = key, .footprint = static_cast<uint32_t>(random() % 999 + 1)});
    if (stack.is_full()) stack.Compact({});
    stack.Push(plain.front());
  }
}

TEST(MissCurves, ASampleInBoundedMemoryIsCloseToTheExactCurve) {
  constexpr Bytes kMemory = 16 * kMiB;
  Rig rig(kMemory, {.partitions = {{.name = "a"}}});
  ReuseTracker exact(kMemory);
  for (int i = 0; i < 400'000; ++i) {
    const auto key =
        static_cast<uint32_t>(i % 3 == 0 ? 100'000 + i % 60'000 : rig.Popular(100'000));
    rig.Request("a:" + std::to_string(1'000'000 + key), 400 - 28 - 9);
    exact.Record({key, 1, store::AccessKind::kHit, 408, kNeverExpires}, 0);
  }
  exact.Age(400'000, 1);
  const CurveReport report = rig.controller.MissCurves();
  const policies::MissCurve truth = exact.LifetimeCurve();
  double error = 0;
  for (int mib = 1; mib <= 32; ++mib) {
    error += std::abs(policies::MissesAt(report.partitions.at(0).lifetime, mib * kMiB) -
                      policies::MissesAt(truth, mib * kMiB) / 400'000);
  }
  EXPECT_LT(error / 32, 0.02);
  EXPECT_LT(report.partitions[0].sampled_share, 0.2);
  EXPECT_LE(report.memory_bytes + rig.store.Stats().shadow_bytes, kMemory * 0.022);
  EXPECT_GT(report.forecasts.at(0).miss_ratio, report.forecasts.at(1).miss_ratio + 0.05);
  EXPECT_GT(report.forecasts.at(1).miss_ratio, report.forecasts.at(2).miss_ratio + 0.05);
}

TEST(MissCurves, ManyPartitionsOfManySizesStayWithinTheBudget) {
  ControllerOptions options;
  for (int i = 0; i < 78; ++i) options.partitions.push_back({"p" + std::to_string(i)});
  Rig rig(32 * kMiB, options);
  for (int i = 0; i < 200'000; ++i) {
    const int key = rig.Popular(200'000);
    rig.Request("p" + std::to_string(key % 78) + ":" + std::to_string(key), 30 << (key / 78 % 8));
  }
  const CurveReport report = rig.controller.MissCurves();
  EXPECT_EQ(report.partitions.size(), 78);
  EXPECT_LE(report.memory_bytes, 32 * kMiB * 0.017);
}

TEST(MissCurves, ForgetOldTrafficThoughNoRoundRuns) {
  Rig rig(2 * kMiB, {.policy = "static"});
  for (int i = 0; i < 50'000; ++i) rig.Request(std::to_string(i), 1000);
  for (int i = 0; i < 100'000; ++i) rig.Request(std::to_string(i % 2 == 0 ? -i : i % 100), 1000);
  EXPECT_NEAR(rig.controller.MissCurves().forecasts.at(1).miss_ratio, 0.5, 0.05);
}

TEST(MissCurves, MissesOfExpiredOrDeletedItemsAreBeyondAnyMemory) {
  ReuseTracker tracker(kMiB);
  for (const uint32_t key : {1, 2, 3}) {
    tracker.Record({key, 0, store::AccessKind::kInsert, 100, key == 1 ? 10 : kNeverExpires}, 0);
  }
  tracker.Record({2, 0, store::AccessKind::kRemove}, 0);
  for (const uint32_t key : {1, 2, 3}) tracker.Record({key, 0, store::AccessKind::kMiss}, 10);
  tracker.Age(3, 1);
  EXPECT_EQ(tracker.profile().cold_reads, 2);
}

TEST(MissCurves, KeysThatShareTheirSampleBitsAreNotTakenForOneAnother) {
  // SampleBits is the top half of hash * odd, so adding the inverse of odd changes only the low
  // half.
  constexpr uint64_t kInverse = 0x96de1b173f119089;
  ReuseTracker tracker(kMiB);
  for (uint64_t i = 0; i < 100; ++i) {
    ASSERT_EQ(SampleBits(i * kInverse), 0);
    tracker.Record({i * kInverse, 0, store::AccessKind::kMiss}, 0);
    tracker.Record({i * kInverse, 0, store::AccessKind::kInsert, 100}, 0);
  }
  EXPECT_EQ(tracker.profile().cold_reads, 100);
}

TEST(MissCurves, TenThousandPartitionsKeepNoneAndStillClimb) {
  for (const std::string policy : {"lap", "adaptive"}) {
    ControllerOptions options{.policy = policy, .interval = Duration(0)};
    for (int i = 0; i < 10'000; ++i) options.partitions.push_back({"p" + std::to_string(i)});
    Rig rig(64 * kMiB, options);
    rig.controller.ResizePartition("p7", {.max_bytes = 64 * kKiB});
    const double before = rig.TargetMiB("p7");
    for (int lap = 0; lap < 3; ++lap) rig.UseAll("p7:", 0, 100, 1000);
    rig.controller.Step(rig.now);
    EXPECT_GT(rig.TargetMiB("p7"), before * 1.1) << policy;
    EXPECT_EQ(rig.controller.MissCurves().memory_bytes, 0);
    EXPECT_LE(rig.store.Stats().shadow_bytes, 64 * kMiB / 50);
  }
}

}  // namespace
}  // namespace sherwood::controller
