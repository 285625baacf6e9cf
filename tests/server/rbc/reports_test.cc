#include <gmock/gmock.h>

#include <random>

#include "server/rbc/count_tally.h"
#include "server/rbc/otlp.h"
#include "server/rbc/rbc_json.h"
#include "server/rbc/request_words.h"

namespace sherwood::server {
namespace {

using namespace std::string_literals;
using ::testing::ElementsAre;
using ::testing::Field;
using PushedCounts = std::vector<std::pair<std::string, double>>;

TEST(RequestWordsTest, TheLongestQueryIsSlowestUnlessOneIsNamed) {
  EXPECT_THAT(ParseRequestText(" 0.4\r\n12:a\t9,a=2,b=8.5 9:a,b=8 "),
              ElementsAre(Field(&controller::RequestSample::slowest, ""),
                          Field(&controller::RequestSample::slowest, "a"),
                          Field(&controller::RequestSample::slowest, "b"),
                          Field(&controller::RequestSample::slowest, "a")));
}

TEST(CountTallyTest, AddsReportsUpUntilTheyAge) {
  constexpr Duration kLifetime{30};
  CountTally tally;
  tally.Add(PushedCounts{{"a", 5}, {"b", 1}}, kLifetime, {});
  tally.Add(PushedCounts{{"a", 2}}, kLifetime, After({}, Duration(20)));
  EXPECT_THAT(tally.Sum(kLifetime, After({}, Duration(29))).backends,
              ElementsAre(Field(&controller::BackendTail::rbc, 7),
                          Field(&controller::BackendTail::rbc, 1)));
  EXPECT_THAT(tally.Sum(kLifetime, After({}, Duration(31))).backends,
              ElementsAre(Field(&controller::BackendTail::rbc, 2)));
}

TEST(CountTallyTest, RefusesTooManyNamesUntilTheOldOnesAge) {
  constexpr Duration kLifetime{30};
  PushedCounts many;
  for (size_t i = 0; i < controller::kMaxBackends; ++i) many.emplace_back(std::to_string(i), 1);
  CountTally tally;
  tally.Add(many, kLifetime, {});
  const PushedCounts more = {{"0", 9}, {"new", 1}};
  EXPECT_THROW(tally.Add(more, kLifetime, {}), UserError);
  EXPECT_EQ(tally.Sum(kLifetime, {}).backends.front().rbc, 1);
  EXPECT_NO_THROW(tally.Add(more, kLifetime, After({}, Duration(31))));
}

TEST(SummaryJsonTest, CarriesAnyNameUnchanged) {
  const std::string name = "caf\xe9\"100%";
  const controller::TailSummary read =
      ReadSummaryJson(WriteSummaryJson({9, 1.5, {{name, 3, 4, 5.5, 0.25}}}));
  EXPECT_EQ(read.request_p99_ms, 1.5);
  // The last is the median, which only local inference has.
  EXPECT_THAT(read.backends, ElementsAre(::testing::FieldsAre(name, 3, 4, 5.5, 0.25, 0)));
}

std::string Delimited(int field, const std::string& bytes) {
  return std::string{static_cast<char>(field << 3 | 2), static_cast<char>(bytes.size())} + bytes;
}

TEST(OtlpReadersTest, DamagedBodiesAreReadOrRefusedAndNothingElse) {
  const std::string span = Delimited(1, std::string(16, 't')) + Delimited(2, "spanspan") +
                           "\x39\1\0\0\0\0\0\0\0\x41\2\0\0\0\0\0\0\0"s +
                           Delimited(9, Delimited(1, "k") + Delimited(2, Delimited(1, "db")));
  const std::string json =
      R"({"resourceSpans":[{"scopeSpans":[{"spans":[{"attributes":[{"value":{"stringValue":"db"},)"
      R"("key":"k"}],"links":[{"traceId":"00"}],"traceId":"5B8EFFF798038103D269B633813FC60C",)"
      R"("spanId":"eee19b7ec3c1b174","startTimeUnixNano":"1","endTimeUnixNano":2}]}]}]})";
  const OtlpSettings settings{.attributes = {"k"}};
  std::mt19937 random(1);  // NOLINT(bugprone-random-generator-seed)
  for (const auto& [read, whole] :
       {std::pair{&ReadOtlpProtobuf, Delimited(1, Delimited(2, Delimited(2, span)))},
        std::pair{&ReadOtlpJson, json}}) {
    EXPECT_THAT(read(whole, settings).spans, ElementsAre(Field(&TraceSpan::backend, "db")));
    int refused = 0;
    for (int i = 0; i < 3000; ++i) {
      std::string body = whole;
      body[random() % body.size()] =
          i % 2 == 0 ? static_cast<char>(random()) : whole[random() % whole.size()];
      try {
        for (const TraceSpan& each : read(body, settings).spans)
          EXPECT_LE(each.start_ns, each.end_ns);
      } catch (const UserError&) {
        ++refused;
      }
    }
    EXPECT_GT(refused, 100);
  }
}

}  // namespace
}  // namespace sherwood::server
