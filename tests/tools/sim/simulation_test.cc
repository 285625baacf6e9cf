#include <gmock/gmock.h>

#include "tools/cli/trace_choice.h"
#include "tools/sim/daemon_flags.h"
#include "tools/sim/memory_search.h"
#include "tools/sim/run.h"

namespace sherwood::tools {
namespace {

using std::chrono::hours;

CacheSetup SmallCache(std::string policy = std::string(policies::kDefaultPolicy)) {
  return {.store = {.memory_bytes = 4 * kMiB}, .controller = {.policy = std::move(policy)}};
}

class VirtualCacheTest : public testing::Test {
 protected:
  void Do(TraceOp op, uint32_t value_bytes = 10, uint32_t ttl_seconds = 0) {
    const TraceRequest request{"key", op, value_bytes, ttl_seconds, now_};
    cache_.Serve({&request, 1});
  }

  bool Hits() {
    const uint64_t misses = cache_.tally().misses;
    Do(TraceOp::kLookup);
    return cache_.tally().misses == misses;
  }

  void Wait(TraceTime time) { now_ += time; }

 private:
  VirtualCache cache_{SmallCache()};
  TraceTime now_{0};
};

TEST_F(VirtualCacheTest, AGetFillsAMissAndALookupDoesNot) {
  EXPECT_FALSE(Hits());
  EXPECT_FALSE(Hits());
  Do(TraceOp::kGet);
  EXPECT_TRUE(Hits());
}

TEST_F(VirtualCacheTest, WritesKeepTheirConditions) {
  Do(TraceOp::kReplace);
  EXPECT_FALSE(Hits());
  Do(TraceOp::kAdd);
  Do(TraceOp::kAdd, 10, 1);
  Wait(hours(1));
  EXPECT_TRUE(Hits());
  Do(TraceOp::kDelete);
  EXPECT_FALSE(Hits());
}

TEST_F(VirtualCacheTest, ItemsExpireOnTheTracesClock) {
  Do(TraceOp::kSet, 10, 48 * 3600);
  Wait(hours(47));
  EXPECT_TRUE(Hits());
  Wait(hours(1));
  EXPECT_FALSE(Hits());
}

TEST_F(VirtualCacheTest, ASetOverTheItemLimitLeavesNothing) {
  Do(TraceOp::kSet);
  Do(TraceOp::kSet, 2 * kMiB);
  EXPECT_FALSE(Hits());
}

RunResult SimulatePatterns(const std::vector<std::string>& texts, const CacheSetup& setup) {
  TraceChoice choice{.requests = 50'003};
  for (const std::string& text : texts) ParsePatterns(text, choice.patterns);
  const LoadedTrace trace = LoadTrace(choice, 10'000);
  Progress progress("", 0);
  return Simulate(trace.spool, trace.warmup_requests, setup, progress);
}

TEST(Simulate, CountsOnlyWhatFollowsTheWarmUp) {
  const RunResult run = SimulatePatterns({"loop:keys=10500,size=10"}, SmallCache());
  EXPECT_EQ(run.tally.gets, 40'003);
  EXPECT_EQ(run.tally.misses, 500);
  uint64_t misses = 0;
  for (const Period& period : run.periods) misses += period.tally.misses;
  EXPECT_EQ(misses, 10'500);
  EXPECT_EQ(run.periods.back().end_request, 50'003);
}

TEST(Simulate, DiscoversPartitionsAndLetsThePolicyMoveMemory) {
  const std::vector<std::string> mix = {"zipf:keys=3500,alpha=0", "scan"};
  const RunResult fixed = SimulatePatterns(mix, SmallCache("static"));
  const RunResult moving = SimulatePatterns(mix, SmallCache("cliffhanger"));
  ASSERT_THAT(moving.partitions, testing::SizeIs(3));
  const PartitionResult& scan = moving.partitions[1];
  const PartitionResult& zipf = moving.partitions[2];
  EXPECT_EQ(zipf.name, "zipf");
  EXPECT_EQ(scan.tally.miss_ratio(), 1);
  EXPECT_EQ(scan.tally.gets + zipf.tally.gets, moving.tally.gets);
  EXPECT_GT(zipf.used_bytes, scan.used_bytes);
  EXPECT_LT(moving.tally.misses, fixed.tally.misses);
}

TEST(Simulate, GivesTheSameResultEachTime) {
  const auto misses = [] { return SimulatePatterns({"shift", "scan"}, SmallCache()).tally.misses; };
  const uint64_t first = misses();
  EXPECT_EQ(misses(), first);
}

TEST(FitToRecording, ShrinksMemoryAndBoundsWithTheSample) {
  CacheSetup setup{.store = {.memory_bytes = 64 * kMiB}};
  setup.controller.partitions = {{.name = "users", .prefixes = {"u/"}, .min_bytes = 8 * kMiB}};
  FitToRecording(0.25, setup);
  EXPECT_EQ(setup.store.memory_bytes, 16 * kMiB);
  EXPECT_THAT(setup.controller.partitions, testing::ElementsAre(partition::PartitionSpec{
                                               .name = "users", .min_bytes = 2 * kMiB}));
  EXPECT_THROW(FitToRecording(0.01, setup), UserError);
}

// Misses fall in a straight line to 0.1 at 90 MiB. The cache needs 2 MiB to run.
std::optional<Trial> StraightCurve(Bytes bytes) {
  if (bytes < 2 * kMiB) return std::nullopt;
  const double mib = static_cast<double>(bytes) / kMiB;
  return Trial{1 - std::min(mib, 90.0) / 100, mib >= 90};
}

TEST(FindMinMemory, FindsItFromAboveAndFromBelow) {
  for (const Bytes start : {4 * kMiB, 500 * kMiB}) {
    const Bytes found = FindMinMemory(0.5, start, kGiB, StraightCurve).value();
    EXPECT_GE(found, 50 * kMiB);
    EXPECT_LE(found, 50 * kMiB * 102 / 100);
  }
}

TEST(FindMinMemory, StaysWithinWhatCanRun) {
  EXPECT_EQ(FindMinMemory(0.05, 4 * kMiB, kUnlimited, StraightCurve), std::nullopt);
  EXPECT_EQ(FindMinMemory(0.5, 4 * kMiB, 40 * kMiB, StraightCurve), std::nullopt);
  EXPECT_EQ(FindMinMemory(1, 4 * kMiB, kGiB, StraightCurve), 2 * kMiB);
}

}  // namespace
}  // namespace sherwood::tools
