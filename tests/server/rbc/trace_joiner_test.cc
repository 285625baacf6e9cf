#include "server/rbc/trace_joiner.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cstring>

namespace sherwood::server {
namespace {

// A request if it has no backend.
TraceSpan SpanOf(int trace, uint64_t id, uint64_t from_ms, uint64_t to_ms,
                 std::string backend = {}) {
  TraceSpan span{{}, id, from_ms * 1'000'000, to_ms * 1'000'000, std::move(backend)};
  if (!span.backend.empty()) span.role = TraceSpan::Role::kCall;
  std::memcpy(span.trace.data(), &trace, sizeof trace);
  return span;
}

TraceSpan Below(uint64_t parent, TraceSpan span) {
  span.parent = parent;
  return span;
}

TraceSpan LinkOf(uint64_t id, uint64_t parent) {
  TraceSpan span = Below(parent, SpanOf(1, id, 0, 1));
  span.role = TraceSpan::Role::kLink;
  return span;
}

// Which backends have a partition.
bool IsOneLetter(std::string_view name) { return name.size() == 1; }

std::string SlowestOf(const std::vector<TraceSpan>& spans) {
  TraceJoiner joiner(Duration(0), IsOneLetter);
  joiner.Add(spans, {});
  return joiner.Expire({}).at(0).slowest;
}

Instant Second(double seconds) { return After({}, Duration(seconds)); }

TEST(TraceJoinerTest, AnyOrderOfArrivalGivesTheSameRequest) {
  std::vector spans = {SpanOf(1, 1, 0, 100), SpanOf(1, 2, 5, 15, "a"), SpanOf(1, 3, 5, 95, "b"),
                       SpanOf(1, 4, 10, 90), SpanOf(1, 5, 101, 900, "afterwards")};
  do {
    TraceJoiner joiner(Duration(6), IsOneLetter);
    for (size_t i = 0; i < spans.size(); ++i) {
      EXPECT_TRUE(joiner.Expire(Second(i)).empty());
      joiner.Add({&spans[i], 1}, Second(i));
    }
    joiner.Add(spans, Second(5));  // sent again
    const std::vector<controller::RequestSample> ended = joiner.Expire(Second(11));
    ASSERT_EQ(ended.size(), 1);
    EXPECT_EQ(ended[0].latency_ms, 100);
    EXPECT_EQ(ended[0].slowest, "b");
    EXPECT_EQ(ended[0].queries.size(), 2);
  } while (std::ranges::next_permutation(spans, {}, &TraceSpan::id).found);
}

TEST(TraceJoinerTest, CallsOutwaitASlowRequestButNotForEver) {
  TraceJoiner joiner(Duration(6), IsOneLetter);
  joiner.Add(std::vector{SpanOf(1, 2, 0, 9, "a"), SpanOf(2, 2, 0, 9, "a")}, Second(0));
  EXPECT_TRUE(joiner.Expire(Second(30)).empty());
  joiner.Add(std::vector{SpanOf(1, 1, 0, 30'000)}, Second(30));
  EXPECT_THAT(joiner.Expire(Second(36)),
              ::testing::ElementsAre(::testing::Field(&controller::RequestSample::slowest, "a")));
  EXPECT_EQ(joiner.counts().orphaned, 1);
  EXPECT_EQ(joiner.waiting(), 0);
}

TEST(TraceJoinerTest, LackOfMemoryEndsTheOldestTracesEarly) {
  TraceJoiner joiner(Duration(6), IsOneLetter, 64 * kKiB);
  size_t blamed = 0;
  for (int trace = 0; trace < 5000; ++trace) {
    const std::vector spans = {SpanOf(trace, 2, 0, 9, "a"), SpanOf(trace, 1, 0, 10)};
    blamed += std::ranges::count(joiner.Add(spans, Second(trace * 1e-4)), "a",
                                 &controller::RequestSample::slowest);
  }
  EXPECT_LT(joiner.waiting(), 300);
  EXPECT_EQ(blamed + joiner.waiting(), 5000);
  EXPECT_EQ(joiner.counts().cut_short, blamed);
}

TEST(TraceJoinerTest, AWideRequestKeepsItsLongestCalls) {
  std::vector spans = {SpanOf(1, 1, 0, 2000)};
  for (uint64_t i = 2; i < 1000; ++i) spans.push_back(SpanOf(1, i, 0, 5, "a"));
  spans.push_back(SpanOf(1, 1000, 0, 1500, "b"));
  TraceJoiner joiner(Duration(0), IsOneLetter);
  joiner.Add(spans, {});
  const std::vector<controller::RequestSample> ended = joiner.Expire({});
  ASSERT_EQ(ended.size(), 1);
  EXPECT_EQ(ended[0].slowest, "b");
  EXPECT_EQ(ended[0].queries.size(), TraceTree::kMaxCalls);
}

TEST(TraceJoinerTest, TheCallerIsNoBackendThoughItsClockIsOff) {
  std::vector spans = {SpanOf(1, 1, 50, 190, "c"), LinkOf(2, 1),
                       Below(2, SpanOf(1, 3, 51, 189, "c")), Below(3, SpanOf(1, 4, 0, 100)),
                       Below(4, SpanOf(1, 5, 5, 25, "a"))};
  do {
    EXPECT_EQ(SlowestOf(spans), "a");
  } while (std::ranges::next_permutation(spans, {}, &TraceSpan::id).found);
}

TEST(TraceJoinerTest, ACallThatEnclosesTheRequestIsItsCallerThoughASpanIsMissing) {
  EXPECT_EQ(SlowestOf({SpanOf(1, 1, 0, 110, "c"), Below(2, SpanOf(1, 3, 5, 105)),
                       Below(3, SpanOf(1, 4, 10, 20, "a"))}),
            "a");
}

TEST(TraceJoinerTest, AServiceWithoutAPartitionPassesTheBlameToWhatItMostlyWaitedFor) {
  const auto slowest = [](const std::string& service, uint64_t query_ms) {
    return SlowestOf({SpanOf(1, 1, 0, 104), Below(1, SpanOf(1, 2, 1, 103, service)),
                      Below(2, SpanOf(1, 3, 2, 102)), LinkOf(4, 3),
                      Below(4, SpanOf(1, 5, 3, 3 + query_ms, "a"))});
  };
  EXPECT_EQ(slowest("shop", 90), "a");
  EXPECT_EQ(slowest("shop", 5), "shop");
  EXPECT_EQ(slowest("s", 90), "s");
}

TEST(TraceJoinerTest, ParentsThatFormACycleDoNoHarm) {
  EXPECT_EQ(
      SlowestOf({Below(2, SpanOf(1, 1, 0, 9)), LinkOf(2, 1), Below(1, SpanOf(1, 3, 1, 8, "a"))}),
      "a");
}

}  // namespace
}  // namespace sherwood::server
