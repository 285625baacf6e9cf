// RBC from each source, through the controller and into the sizes.

#include <gtest/gtest.h>

#include "tests/controller/rig.h"

namespace sherwood::controller {
namespace {

ControllerOptions ThreeBackends(std::string policy) {
  return {.policy = std::move(policy), .partitions = {{.name = "a"}, {.name = "b"}, {.name = "c"}}};
}

void PushCount(Rig& rig, const std::string& name, double count) {
  rig.controller.PushRbc({{{name, count}}}, rig.now);
}

// Keys of `c` are never read again.
void ReadAllThree(Rig& rig, int rounds) {
  for (int i = 0; i < rounds; ++i) {
    rig.Request("a:" + std::to_string(rig.Popular(20'000)), 1000);
    rig.Request("b:" + std::to_string(rig.Popular(20'000)), 1000);
    rig.Request("c:" + std::to_string(rig.random()), 1000);
  }
}

TEST(TailSignals, TheBestFreshSourceIsInForce) {
  Rig rig(6 * kMiB, ThreeBackends("static"));
  const auto source = [&] { return rig.controller.Report(rig.now).rbc_source; };
  const auto infer = [&] {
    rig.controller.OfferRbc(RbcSource::kInferred, {.backends = {{"c", 3}}}, rig.now);
  };
  EXPECT_EQ(source(), RbcSource::kNone);
  infer();
  EXPECT_EQ(rig.Report("c").rbc, 3);

  rig.controller.PushRequests({{{80, "b"}}}, rig.now);
  rig.Wait(Duration(1));
  EXPECT_EQ(source(), RbcSource::kRequests);
  EXPECT_EQ(rig.Report("b").rbc, 1);
  EXPECT_EQ(rig.Report("c").rbc, 0);

  PushCount(rig, "a", 7);
  EXPECT_EQ(source(), RbcSource::kCounts);
  EXPECT_EQ(rig.Report("b").rbc, 0);
  EXPECT_EQ(rig.Report("b").query_p99_ms, 80);
  EXPECT_EQ(rig.controller.Report(rig.now).request_p99_ms, 80);

  rig.Wait(Duration(31));
  EXPECT_EQ(source(), RbcSource::kNone);
  infer();
  EXPECT_EQ(source(), RbcSource::kInferred);
}

TEST(TailSignals, ABackendWithoutAPartitionIsReportedAsUnmatched) {
  Rig rig(6 * kMiB, ThreeBackends("static"));
  rig.controller.PushRequests({{{80, "payments"}}}, rig.now);
  rig.controller.Step(rig.now);
  EXPECT_EQ(rig.controller.Report(rig.now).unmatched_rbc, 1);
}

TEST(TailSignals, ASourceThatNamesNoPartitionDoesNotOutrankOneThatDoes) {
  Rig rig(6 * kMiB, ThreeBackends("static"));
  const auto source = [&] { return rig.controller.Report(rig.now).rbc_source; };
  rig.controller.PushRequests({{{80, "payments"}, {5, "mail"}, {1, ""}}}, rig.now);
  rig.controller.Step(rig.now);
  EXPECT_EQ(source(), RbcSource::kRequests);
  rig.controller.OfferRbc(RbcSource::kInferred, {.backends = {{"c", 3}}}, rig.now);
  EXPECT_EQ(source(), RbcSource::kInferred);
  EXPECT_EQ(rig.controller.tail().UnmatchedBackends(9, rig.now),
            (std::vector<std::string>{"payments", "mail"}));

  rig.controller.AddPartition({.name = "payments"});
  EXPECT_EQ(source(), RbcSource::kRequests);
  EXPECT_EQ(rig.controller.tail().UnmatchedBackends(9, rig.now), std::vector<std::string>{"mail"});
}

TEST(TailSignals, InferredRbcIsAdvisoryUnlessItMayTradeFreely) {
  for (const bool trades_freely : {false, true}) {
    ControllerOptions options = ThreeBackends("static");
    options.inferred_rbc_trades_freely = trades_freely;
    Rig rig(6 * kMiB, options);
    const auto read = [&] { return rig.controller.tail().Read(rig.now); };
    EXPECT_FALSE(read().is_advisory);
    rig.controller.OfferRbc(RbcSource::kInferred, {.backends = {{"c", 3, 1, 40}}}, rig.now);
    EXPECT_EQ(read().is_advisory, !trades_freely);
    EXPECT_EQ(read().Of("c").query_p99_ms, 40);

    // Advisory latencies must not reach a policy under cover of pushed counts.
    PushCount(rig, "a", 7);
    EXPECT_FALSE(read().is_advisory);
    EXPECT_EQ(read().Of("c").query_p99_ms, trades_freely ? 40 : 0);
  }
}

TEST(TailSignals, NonsenseIsRefusedAndChangesNothing) {
  Rig rig(6 * kMiB, ThreeBackends("static"));
  rig.controller.OfferRbc(RbcSource::kFleet, {.backends = {{"a", 3}}}, rig.now);
  EXPECT_THROW(rig.controller.OfferRbc(RbcSource::kFleet, {.backends = {{"a", -1}}}, rig.now),
               UserError);
  EXPECT_EQ(rig.Report("a").rbc, 3);
  EXPECT_THROW(CheckControllerOptions({.backend_groups = {{"a", "b"}, {"b", "c"}}}, kMiB),
               UserError);
}

TEST(TailSignals, BackendsThatShareStorageShareTheirRbc) {
  ControllerOptions options = ThreeBackends("robinhood");
  options.backend_groups = {{"a", "b"}};
  Rig rig(6 * kMiB, options);
  ReadAllThree(rig, 6000);
  const double before = rig.TargetMiB("b");
  PushCount(rig, "a", 100);
  rig.controller.Step(rig.now);
  EXPECT_GT(rig.TargetMiB("b"), before);
  EXPECT_NEAR(rig.TargetMiB("a"), rig.TargetMiB("b"), 0.005);
}

TEST(TailSignals, P99RunsARoundForEverySoManyReads) {
  ControllerOptions options = ThreeBackends("p99");
  options.policy_options.p99_reads = 5000;
  Rig rig(6 * kMiB, options);
  rig.controller.OfferRbc(
      RbcSource::kFleet, {.backends = {{"a", 0, 1, 90}, {"b", 0, 1, 5}, {"c", 0, 1, 20}}}, rig.now);
  ReadAllThree(rig, 11'000);
  EXPECT_EQ(rig.controller.Report(rig.now).rounds, 6);
  EXPECT_GT(rig.TargetMiB("a"), rig.TargetMiB("c"));
  EXPECT_LT(rig.TargetMiB("b"), rig.TargetMiB("c"));
}

TEST(Adaptive, FollowsRbcOnlyWhereMemorySavesMisses) {
  ControllerOptions options = ThreeBackends("adaptive");
  options.interval = Duration(0);
  Rig rig(6 * kMiB, options);
  for (int round = 0; round < 30; ++round) {
    ReadAllThree(rig, 1500);
    rig.controller.PushRbc({{{"a", 40}, {"c", 60}}}, rig.now);
    rig.controller.Step(rig.now);
  }
  EXPECT_GT(rig.TargetMiB("a"), 2 * rig.TargetMiB("b"));
  EXPECT_LT(rig.TargetMiB("c"), 0.6);
}

}  // namespace
}  // namespace sherwood::controller
