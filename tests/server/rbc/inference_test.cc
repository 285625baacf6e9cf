#include "server/rbc/inference.h"

#include <gmock/gmock.h>

#include <random>

#include "server/rbc/fill_tracker.h"

namespace sherwood::server {
namespace {

using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::IsEmpty;
using enum InferenceState;

constexpr PartitionId kFast = 1;
constexpr PartitionId kSlow = 2;
constexpr uint64_t kFlag = 1'000'000'007;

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

  // A request that misses only this key.
  void Poll(uint64_t hash) {
    const protocol::FillListener::Miss miss{hash, kFast};
    tracker.OnReads({0, 1, {&miss, 1}});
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

TEST_F(InferenceTest, AFewLongPausesLeaveTheMedianWaitShort) {
  Requests(950, 0.0002, 0.0005);
  Requests(50, 0.0002, 0.200);
  const auto [state, summary] = Evaluate();
  ASSERT_EQ(state, kSteering);
  EXPECT_GT(summary.backends[1].query_mean_ms, 10);
  EXPECT_NEAR(summary.backends[1].query_median_ms, 0.5, 0.01);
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

TEST_F(InferenceTest, AKeyThatIsPolledAndSetMuchLaterIsNoSlowBackend) {
  for (int i = 0; i < 400; ++i) {
    for (int poll = 0; poll < 3; ++poll) Poll(kFlag);
    Requests(1, 0.001, 0.010);
  }
  tracker.OnStore(kFlag);
  const auto [state, summary] = Evaluate();
  ASSERT_EQ(state, kSteering);
  EXPECT_EQ(summary.requests, 1600);
  EXPECT_NEAR(summary.request_p99_ms, 10, 0.01);
  EXPECT_EQ(summary.backends.at(0).rbc, 0);
  EXPECT_FALSE(tracker.awaits_any());
}

TEST_F(InferenceTest, APolledKeyInAMultigetLeavesTheOtherKeysTimed) {
  for (int i = 0; i < 600; ++i) {
    const std::array<protocol::FillListener::Miss, 2> misses{
        {{kFlag, kFast}, {++last_hash, kSlow}}};
    tracker.OnReads({0, 2, misses});
    Pass(0.010);
    tracker.OnStore(last_hash);
  }
  tracker.OnStore(kFlag);
  const auto [state, summary] = Evaluate();
  EXPECT_EQ(state, kSteering);
  EXPECT_THAT(summary.backends, ElementsAre(Field(&controller::BackendTail::queries, 600)));
}

TEST_F(InferenceTest, AKeyThatIsPolledRarelyIsLeftOutUntilItIsStored) {
  Poll(kFlag);
  Pass(FillTracker::kFillTimeout.count() + 1);
  tracker.Take();
  Poll(kFlag);
  Pass(4);
  tracker.OnStore(kFlag);
  EXPECT_THAT(tracker.Take().filled_requests, IsEmpty());
  Poll(kFlag);
  tracker.OnStore(kFlag);
  EXPECT_EQ(tracker.Take().filled_requests.size(), 1);
}

TEST_F(InferenceTest, ManyRequestsThatMissAKeyAtOnceAreNotPolling) {
  for (int i = 0; i < 8; ++i) Poll(kFlag);
  Pass(2);
  tracker.OnStore(kFlag);
  EXPECT_EQ(tracker.Take().filled_requests.size(), 8);
}

TEST_F(InferenceTest, PolledKeysAreForgottenHoweverManyThereAre) {
  for (int round = 0; round < 4; ++round) {
    for (uint64_t key = 1; key <= 2 * FillTracker::kMaxPolledKeys; ++key) Poll(key);
    Pass(FillTracker::kFillTimeout.count() + 1);
    tracker.Take();
  }
  EXPECT_TRUE(tracker.awaits_any());
  Pass(FillTracker::kPolledKeyLifetime.count());
  tracker.Take();
  EXPECT_FALSE(tracker.awaits_any());
}

TEST_F(InferenceTest, AFullTableSendsFewUnrelatedStoresToItsLock) {
  std::mt19937_64 random(1);
  std::vector<uint64_t> awaited(FillTracker::kMaxWaitingMisses);
  for (uint64_t& hash : awaited) Poll(hash = random());
  for (const uint64_t hash : awaited) ASSERT_TRUE(tracker.MayAwait(hash));
  int wrong = 0;
  for (int i = 0; i < 100'000; ++i) wrong += tracker.MayAwait(random()) ? 1 : 0;
  EXPECT_LT(wrong, 1000);
}

TEST_F(InferenceTest, TheSampleStaysSmallAtMillionsOfRequestsASecond) {
  for (const bool misses : {false, true}) {
    size_t sampled = 0;
    for (int period = -8; period < 4; ++period) {  // of 2,500,000 requests each
      if (period == 0) sampled = 0;                // the stride has settled
      for (uint64_t request = 0; request < 2'500'000; request += tracker.stride(), ++sampled) {
        misses ? Requests(1, 0, 0) : Hits(1);
      }
      tracker.Take();
    }
    EXPECT_LT(sampled, misses ? 10'000 : 2500);
    EXPECT_GT(sampled, 500);
  }
}

}  // namespace
}  // namespace sherwood::server
