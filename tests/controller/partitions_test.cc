#include <gmock/gmock.h>

#include "tests/controller/rig.h"

namespace sherwood::controller {
namespace {

using Counts = std::vector<std::pair<std::string, double>>;

ControllerOptions TwoPartitions(const std::string& policy = "static") {
  return {.policy = policy, .partitions = {{.name = "a"}, {.name = "b"}}};
}

TEST(Partitions, StartEqualAndDefaultGetsMemoryOnlyAsItIsUsed) {
  Rig rig(8 * kMiB, TwoPartitions());
  EXPECT_EQ(rig.Report("a").allocated_bytes, 4 * kMiB);
  EXPECT_EQ(rig.Report("default").allocated_bytes, 0);
  rig.Set("stray", "v");
  rig.Wait(Duration(0.1));
  EXPECT_NEAR(rig.TargetMiB("a"), 4, 0.01);
  for (int i = 0; i < 60'000; ++i) rig.Request("k" + std::to_string(i), 100);
  EXPECT_NEAR(rig.TargetMiB("default"), 8.0 / 3, 0.01);
}

TEST(Partitions, DefaultTakesNothingWhilePausedOrOnceItWasGivenASize) {
  Rig rig(8 * kMiB, TwoPartitions());
  rig.controller.SetPaused(true);
  rig.Fill("k", 0, 6000, 1000);
  rig.Wait(Duration(1));
  EXPECT_EQ(rig.TargetMiB("default"), 0);
  rig.controller.ResizePartition("default", {.size_bytes = kMiB});
  rig.controller.SetPaused(false);
  rig.Wait(Duration(1));
  EXPECT_EQ(rig.TargetMiB("default"), 1);
}

TEST(Partitions, ConfiguredSizesHoldAndTheRestShareWhatIsLeft) {
  const Rig rig(8 * kMiB, {.policy = "static",
                           .partitions = {{.name = "a", .start_bytes = 2 * kMiB},
                                          {.name = "b", .max_bytes = kMiB},
                                          {.name = "c"}}});
  EXPECT_EQ(rig.TargetMiB("a"), 2);
  EXPECT_EQ(rig.TargetMiB("b"), 1);
  EXPECT_EQ(rig.TargetMiB("c"), 5);
}

TEST(Partitions, ComeAndGoWithoutLosingAnItem) {
  Rig rig(8 * kMiB, TwoPartitions());
  rig.Fill("c:", 0, 500, 100);
  rig.controller.AddPartition({.name = "c"});
  EXPECT_EQ(rig.Report("c").stats.items, 500);
  rig.UseAll("c:", 0, 500, 100);
  rig.controller.RemovePartition("c");
  EXPECT_EQ(rig.Report("default").stats.items, 500);
  rig.controller.AddPartition({.name = "d"});
  EXPECT_EQ(rig.Report("d").stats.hits, 0);
  EXPECT_EQ(rig.CountHeld("c:", 0, 500), 500);
}

TEST(Partitions, OneThatReusesAnIdDoesNotInheritHowLongUnreadItemsLast) {
  Rig rig(8 * kMiB, TwoPartitions());
  rig.controller.AddPartition({.name = "old", .max_bytes = kMiB});
  rig.Fill("old:", 0, 900, 1000);
  rig.store.AdvanceClock(Rig::kStart + 1000);
  rig.Fill("old:", 900, 1500, 1000);
  const PartitionReport old = rig.Report("old");
  ASSERT_GT(old.stats.unread_seconds, 500);
  rig.controller.RemovePartition("old");

  rig.controller.AddPartition({.name = "new", .max_bytes = kMiB});
  ASSERT_EQ(rig.Report("new").id, old.id);
  for (int i = 0; rig.Report("new").stats.evictions < 10; ++i) rig.Fill("new:", i, i + 1, 1000);
  const store::PartitionStats stats = rig.Report("new").stats;
  EXPECT_EQ(stats.unread_evictions, stats.evictions);
  EXPECT_LT(stats.unread_seconds, 1);
}

TEST(Partitions, AResizeIsInForceWhenItReturns) {
  Rig rig(8 * kMiB, TwoPartitions());
  rig.Fill("a:", 0, 8000, 1000);
  rig.Fill("b:", 0, 8000, 1000);
  rig.controller.ResizePartition("a", {.size_bytes = kMiB});
  EXPECT_NEAR(rig.Report("a").allocated_bytes, kMiB, 2000);
  EXPECT_NEAR(rig.Report("b").allocated_bytes, 7 * kMiB, 2000);
  rig.controller.ResizePartition("b", {.max_bytes = 2 * kMiB});
  EXPECT_LE(rig.Report("b").stats.used_bytes, 2 * kMiB);
}

TEST(Partitions, ARefusedChangeChangesNothing) {
  Rig rig(8 * kMiB, TwoPartitions());
  Controller& controller = rig.controller;
  controller.ResizePartition("b", {.min_bytes = 3 * kMiB});
  controller.PushRbc(Counts{{"a", 5}}, rig.now);
  EXPECT_THROW(controller.ResizePartition("a", {.size_bytes = 6 * kMiB}), UserError);
  EXPECT_THROW(controller.AddPartition({.name = "c", .prefixes = {"a:"}}), UserError);
  EXPECT_THROW(controller.AddPartition({.name = "a"}), UserError);
  EXPECT_THROW(controller.RemovePartition("default"), UserError);
  EXPECT_THROW(controller.SetMemoryLimit(2 * kMiB), UserError);
  EXPECT_THROW(controller.PushRbc(Counts{{"a", 1}, {"x", 1}}, rig.now), UserError);
  EXPECT_THROW(controller.PushRbc(Counts{{"a", NAN}}, rig.now), UserError);
  EXPECT_THAT(rig.Names(), testing::ElementsAre("default", "a", "b"));
  EXPECT_EQ(rig.TargetMiB("a"), 4);
  EXPECT_EQ(rig.Report("a").rbc, 5);
}

TEST(Partitions, AReloadKeepsLearnedSizesAndWhatCommandsMade) {
  ControllerOptions options = TwoPartitions();
  options.partitions.push_back({.name = "old"});
  Rig rig(8 * kMiB, options);
  rig.controller.AddPartition({.name = "made"});
  rig.controller.ResizePartition("a", {.size_bytes = 5 * kMiB});
  rig.controller.SetPolicy("lap");
  options.partitions.pop_back();
  rig.controller.Reconfigure(options);
  EXPECT_THAT(rig.Names(), testing::ElementsAre("default", "a", "b", "made"));
  EXPECT_NEAR(rig.TargetMiB("a") / rig.TargetMiB("b"), 5, 0.01);
  EXPECT_EQ(rig.controller.Report(rig.now).policy, "lap");
}

TEST(Partitions, SavedSizesScaleToAnotherMemory) {
  Rig before(8 * kMiB, TwoPartitions());
  before.controller.AddPartition({.name = "made"});
  before.controller.ResizePartition("a", {.size_bytes = 6 * kMiB});
  Rig after(4 * kMiB, TwoPartitions());
  after.controller.Restore(before.controller.Save());
  EXPECT_NEAR(after.TargetMiB("a"), 3, 0.01);
  EXPECT_NEAR(after.TargetMiB("made"), 0.5, 0.01);
}

TEST(Rounds, RobinHoodRunsEveryFiveSecondsUntilTheCountsExpire) {
  ControllerOptions options = TwoPartitions("robinhood");
  options.rbc_lifetime = Duration(12);
  Rig rig(8 * kMiB, options);
  rig.Fill("a:", 0, 8000, 1000);
  rig.controller.PushRbc(Counts{{"a", 1}}, rig.now);
  rig.Wait(Duration(31));
  EXPECT_EQ(rig.controller.Report(rig.now).rounds, 6);
  EXPECT_NEAR(rig.TargetMiB("b"), 4 * 0.99 * 0.99, 1e-4);
  EXPECT_EQ(rig.Report("a").rbc, 0);
  EXPECT_THAT(rig.controller.Moves(),
              testing::Contains(testing::Field(&MoveRecord::reason, testing::HasSubstr("100%"))));
}

TEST(Rounds, PausedOrWithNoIntervalOnlyAStepRunsOne) {
  for (const bool paused : {false, true}) {
    ControllerOptions options = TwoPartitions("robinhood");
    if (!paused) options.interval = Duration(0);
    Rig rig(8 * kMiB, options);
    rig.controller.SetPaused(paused);
    rig.Wait(Duration(20));
    rig.controller.Step(rig.now);
    EXPECT_EQ(rig.controller.Report(rig.now).rounds, 1);
  }
}

}  // namespace
}  // namespace sherwood::controller
