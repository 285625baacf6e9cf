#include "controller/rbc/request_window.h"

#include <gmock/gmock.h>

#include <cmath>
#include <thread>

#include "base/user_error.h"

namespace sherwood::controller {
namespace {

using testing::ElementsAre;
using testing::FieldsAre;

// Latencies of 1 to 1000 ms, out of order. The slowest five wait for `outlier`, and the ten before
// them for `tail`.
std::vector<RequestSample> ThousandRequests() {
  std::vector<RequestSample> batch;
  for (int i = 0; i < 1000; ++i) {
    const int ms = i * 7 % 1000 + 1;
    batch.push_back({static_cast<double>(ms), ms > 995 ? "outlier" : ms > 985 ? "tail" : "body"});
  }
  return batch;
}

TEST(RequestWindow, CountsTheRequestsBetweenThePercentiles) {
  RequestWindow window;
  window.Add(ThousandRequests(), {});
  const TailSummary summary = window.Summarize({});
  EXPECT_EQ(summary.request_p99_ms, 990);
  EXPECT_THAT(summary.backends, ElementsAre(FieldsAre("body", 0, 985, 976, 493, 493),
                                            FieldsAre("outlier", 0, 5, 1000, 998, 998),
                                            FieldsAre("tail", 10, 10, 995, 990.5, 990)));

  window.Configure({.low_percentile = 99.8, .high_percentile = 100});
  EXPECT_EQ(window.Summarize({}).backends[1].rbc, 2);
  EXPECT_EQ(window.Summarize({}).request_p99_ms, 990);
}

TEST(RequestWindow, TakesQueryLatenciesFromTheQueriesWhenThereAreSome) {
  RequestWindow window;
  window.Add({{{50, "a", {{"a", 40}, {"b", 2}, {"b", 4}}}, {1, ""}}}, {});
  EXPECT_THAT(window.Summarize({}).backends,
              ElementsAre(FieldsAre("a", 1, 1, 40, 40, 40), FieldsAre("b", 0, 2, 4, 3, 2)));
}

TEST(RequestWindow, KeepsOnlyTheLatestRequests) {
  RequestWindow window({.requests = 5000});
  window.Add(std::vector<RequestSample>(9000, {900, "old"}), {});
  window.Add(std::vector<RequestSample>(5000, {3, "new"}), {});
  EXPECT_THAT(window.Summarize({}),
              FieldsAre(5000, 3, ElementsAre(FieldsAre("new", 50, 5000, 3, 3, 3))));
  EXPECT_EQ(window.added(), 14'000);
}

TEST(RequestWindow, ForgetsRequestsAsTheyAge) {
  RequestWindow window;
  window.Add({{{900, "old"}}}, {});
  window.Add({{{3, "new"}}}, After({}, Duration(20)));
  EXPECT_EQ(window.Summarize(After({}, Duration(29))).request_p99_ms, 900);
  EXPECT_EQ(window.Summarize(After({}, Duration(31))).request_p99_ms, 3);
  EXPECT_EQ(window.Summarize(After({}, Duration(51))).requests, 0);
}

TEST(RequestWindow, RefusesTheWholeOfABadBatch) {
  RequestWindow window;
  for (const RequestSample& bad : std::vector<RequestSample>{{-1, "a"},
                                                             {NAN, "a"},
                                                             {1, std::string(251, 'a')},
                                                             {1, "a", {{"a", INFINITY}}},
                                                             {1, "a", {{"", 1}}}}) {
    EXPECT_THAT(
        [&] {
          window.Add({{{1, "a"}, bad}}, {});
        },
        testing::ThrowsMessage<UserError>(testing::HasSubstr("request 2")));
  }
  EXPECT_THROW(window.Add(std::vector<RequestSample>(kMaxBatchRequests + 1), {}), UserError);
  EXPECT_THROW(window.Configure({.low_percentile = 99.5}), UserError);
  EXPECT_EQ(window.Summarize({}).requests, 0);
}

TEST(RequestWindow, RefusesABatchWithOneQueryTooMany) {
  RequestWindow window;
  std::vector<RequestSample> batch(2, {1, "a", {kMaxBatchQueries / 2, {"a", 1}}});
  window.Add(batch, {});
  batch.back().queries.push_back({"a", 1});
  EXPECT_THAT([&] { window.Add(batch, {}); },
              testing::ThrowsMessage<UserError>(testing::HasSubstr("262145 queries; split it")));
  EXPECT_EQ(window.added(), 2);
}

TEST(RequestWindow, HoldsBoundedNamesAndReusesThoseThatFellSilent) {
  RequestWindow window;
  std::vector<RequestSample> batch;
  for (size_t i = 0; i <= kMaxBackends; ++i) batch.push_back({1, std::to_string(i)});
  EXPECT_THROW(window.Add(batch, {}), UserError);
  window.Add(std::span(batch).subspan(1), {});
  EXPECT_THROW(window.Add({{{1, "late"}}}, {}), UserError);
  const Instant later = After({}, Duration(31));
  window.Add({{{1, "late"}}}, later);
  EXPECT_THAT(window.Summarize(later).backends, ElementsAre(FieldsAre("late", 1, 1, 1, 1, 1)));
}

TEST(RequestWindow, SummarizesWholeBatchesWhileMoreArrive) {
  RequestWindow window;
  const std::vector<RequestSample> batch = ThousandRequests();
  const std::jthread pusher([&] {
    for (int i = 0; i < 30; ++i) window.Add(batch, {});
  });
  for (uint64_t seen = 0; seen < 30'000;) {
    seen = window.Summarize({}).requests;
    ASSERT_EQ(seen % 1000, 0);
  }
}

}  // namespace
}  // namespace sherwood::controller
