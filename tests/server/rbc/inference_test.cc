#include "server/rbc/inference.h"

#include <gmock/gmock.h>

#include "server/rbc/fill_tracker.h"

namespace sherwood::server {
namespace {

using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::IsEmpty;
using enum InferenceState;

constexpr PartitionId kFast = 1;
constexpr PartitionId kSlow = 2;

class InferenceTest : public ::testing::Test {
 protected:
  void Pass(double seconds) { now = After(now, Duration(seconds)); }

  // Returns the hash of the missed key.
  uint64_t MissOne(PartitionId partition, protocol::FillListener::Ticket& ticket) {
    const protocol::FillListener::Miss miss{++last_hash, partition};
    ticket = tracker.OnReads({ticket, 1, {&miss, 1}, false});
    return miss.hash;
  }

  // Each misses both backends, and stores their keys this long afterwards.
  void Requests(int count, double fast_seconds, double slow_seconds) {
    for (int i = 0; i < count; ++i) {
      protocol::FillListener::Ticket ticket = 0;
      const uint64_t slow = MissOne(kSlow, ticket);
      const uint64_t fast = MissOne(kFast, ticket);
      Pass(fast_seconds);
      tracker.OnStore(fast);
      Pass(slow_seconds - fast_seconds);
      tracker.OnStore(slow);
    }
  }

  void Hits(int count) {
    for (int i = 0; i < count; ++i) tracker.OnReads({.keys = 1});
  }

  Inference::Estimate Evaluate() {
    inference.Add(tracker.Take(), {{kFast, "fast"}, {kSlow, "slow"}}, {}, now);
    return inference.Evaluate(now);
  }

  Instant now;
  uint64_t last_hash = 0;
  FillTracker tracker{[this] { return now; }};
  Inference inference;
};

TEST_F(InferenceTest, BlamesTheBackendWhoseKeyIsFilledLast) {
  Hits(900);
  Requests(100, 0.002, 0.080);
  const auto [state, summary] = Evaluate();
  ASSERT_EQ(state, kSteering);
  EXPECT_EQ(summary.requests, 1000);
  EXPECT_NEAR(summary.request_p99_ms, 80, 0.01);
  ASSERT_THAT(summary.backends, ElementsAre(Field(&controller::BackendTail::rbc, 0),
                                            Field(&controller::BackendTail::rbc, 10)));
  EXPECT_EQ(summary.backends[1].name, "slow");
  EXPECT_NEAR(summary.backends[0].query_mean_ms, 2, 0.01);
}

TEST_F(InferenceTest, MissesRarerThanThePercentileBlameNobody) {
  Hits(20'000);
  Requests(50, 0.002, 0.080);
  const auto [state, summary] = Evaluate();
  EXPECT_EQ(state, kSteering);
  EXPECT_THAT(summary.backends, ::testing::Each(Field(&controller::BackendTail::rbc, 0)));
}

TEST_F(InferenceTest, HoldsStillOnFewSamplesAndOnOldOnes) {
  Requests(499, 0.002, 0.010);
  EXPECT_EQ(Evaluate().state, kFewSamples);
  Hits(1);
  EXPECT_EQ(Evaluate().state, kSteering);
  Pass(31);
  EXPECT_EQ(Evaluate().state, kFewSamples);
}

TEST_F(InferenceTest, HoldsStillWhenClientsSetEverythingAtTheEnd) {
  Hits(900);
  Requests(100, 0.080, 0.0805);
  const auto [state, summary] = Evaluate();
  EXPECT_EQ(state, kSetTogether);
  EXPECT_THAT(summary.backends, IsEmpty());
}

TEST_F(InferenceTest, HoldsStillWhenMostMissesAreNeverFilled) {
  Requests(500, 0.001, 0.010);
  for (int i = 0; i < 2000; ++i) {
    protocol::FillListener::Ticket ticket = 0;
    MissOne(kFast, ticket);
  }
  EXPECT_EQ(Evaluate().state, kSteering);
  Pass(FillTracker::kFillTimeout.count() + 0.1);
  EXPECT_EQ(Evaluate().state, kUnfilled);
  EXPECT_FALSE(tracker.awaits_any());
}

TEST_F(InferenceTest, OneStoreFillsEveryRequestThatWaitsForTheKey) {
  const protocol::FillListener::Miss miss{7, kSlow};
  const std::array twice{miss, miss};
  tracker.OnReads({0, 1, {&miss, 1}});
  tracker.OnReads({0, 2, twice});
  EXPECT_TRUE(tracker.MayAwait(7));
  tracker.OnStore(7);
  EXPECT_FALSE(tracker.MayAwait(7));
  EXPECT_EQ(tracker.Take().filled_requests.size(), 2);
}

TEST_F(InferenceTest, AFullTableTakesNoMoreRequestsWhetherTheyHitOrMiss) {
  for (size_t i = 0; i < 3 * FillTracker::kMaxWaitingMisses; ++i) {
    protocol::FillListener::Ticket ticket = 0;
    MissOne(kFast, ticket);
  }
  Hits(100);
  Pass(FillTracker::kFillTimeout.count() + 0.1);
  const FillTracker::Samples samples = tracker.Take();
  EXPECT_EQ(samples.unfilled_misses, FillTracker::kMaxWaitingMisses);
  EXPECT_EQ(samples.other_requests, FillTracker::kMaxWaitingMisses);
}

TEST_F(InferenceTest, TheSampleThinsUnderLoadAndRecovers) {
  Hits(20'000);
  EXPECT_GE(tracker.stride(), 8);
  for (int period = 0; period < 8; ++period) tracker.Take();
  EXPECT_EQ(tracker.stride(), 1);
}

TEST_F(InferenceTest, TrafficThatOnlyHitsIsSampledMoreThinly) {
  Requests(1, 0.001, 0.002);
  Hits(1000);
  EXPECT_EQ(tracker.stride(), 1);
  for (int period = 0; period < 2; ++period) tracker.Take();
  Hits(1000);
  EXPECT_GT(tracker.stride(), 1);
}

}  // namespace
}  // namespace sherwood::server
