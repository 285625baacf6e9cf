#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "base/user_error.h"
#include "tools/workload/generator.h"

namespace sherwood::tools {
namespace {

using Gets = std::vector<std::pair<std::string, uint32_t>>;

Gets Generate(const std::vector<std::string>& texts, uint64_t requests, uint64_t seed = 1) {
  std::vector<Pattern> patterns;
  for (const std::string& text : texts) ParsePatterns(text, patterns);
  Generator generator(patterns, requests, seed);
  Gets gets;
  for (TraceRequest request; generator.Next(request);) {
    gets.emplace_back(request.key, request.value_bytes);
  }
  return gets;
}

std::string PrefixOf(const std::string& key) { return key.substr(0, key.find(':')); }

TEST(Zipf, DrawsEachRankAsOftenAsTheLawSays) {
  constexpr int kRanks = 20;
  constexpr int kDraws = 100'000;
  for (const double alpha : {0.0, 0.6, 1.0, 2.5}) {
    Random random(1);
    const Zipf zipf(kRanks, alpha);
    std::vector<int> counts(kRanks);
    for (int i = 0; i < kDraws; ++i) ++counts.at(zipf(random) - 1);
    double sum = 0;
    for (int rank = 1; rank <= kRanks; ++rank) sum += std::pow(rank, -alpha);
    for (int rank = 1; rank <= kRanks; ++rank) {
      const double expected = kDraws * std::pow(rank, -alpha) / sum;
      EXPECT_NEAR(counts[rank - 1], expected, 4 * std::sqrt(expected)) << alpha << " " << rank;
    }
  }
}

TEST(Generator, TheSeedFixesTheWorkload) {
  EXPECT_EQ(Generate({"zipf", "scan"}, 100, 7), Generate({"zipf", "scan"}, 100, 7));
  EXPECT_NE(Generate({"zipf", "scan"}, 100, 7), Generate({"zipf", "scan"}, 100, 8));
}

TEST(Generator, ALoopComesRoundAndAScanDoesNot) {
  EXPECT_EQ(Generate({"loop:keys=2,size=1k"}, 3),
            (Gets{{"loop:0", 1024}, {"loop:1", 1024}, {"loop:0", 1024}}));
  EXPECT_EQ(Generate({"scan:prefix=s,partitions=2,size=5"}, 3),
            (Gets{{"s-1:0", 5}, {"s-2:1", 5}, {"s-1:2", 5}}));
}

TEST(Generator, AKeyKeepsOneSizeFromTheRange) {
  std::map<std::string, uint32_t> sizes;
  std::set<uint32_t> seen;
  for (const auto& [key, size] : Generate({"zipf:keys=200,size=10-13"}, 2000)) {
    EXPECT_EQ(sizes.try_emplace(key, size).first->second, size);
    seen.insert(size);
  }
  EXPECT_THAT(seen, testing::ElementsAre(10, 11, 12, 13));
}

TEST(Generator, MixesByWeightAndKeepsLikePatternsApart) {
  std::map<std::string, int> counts;
  for (const auto& get : Generate({"zipf:weight=3", "zipf"}, 8000)) ++counts[PrefixOf(get.first)];
  EXPECT_NEAR(counts["zipf"], 6000, 150);
  EXPECT_NEAR(counts["zipf2"], 2000, 150);
}

TEST(Generator, AShiftMovesToOtherPartitionsAndSizes) {
  const Gets gets = Generate({"shift:at=0.25,size=100"}, 400);
  ASSERT_EQ(gets.size(), 400);
  for (size_t i = 0; i < gets.size(); ++i) {
    EXPECT_EQ(PrefixOf(gets[i].first), i < 100 ? "shift-old" : "shift-new");
    EXPECT_EQ(gets[i].second, i < 100 ? 100 : 400);
  }
}

TEST(Generator, ABadPatternIsRefusedWithItsCause) {
  const std::map<std::string, std::string> causes = {
      {"zip", "'zip' is not one of zipf"},          {"scan:keys=5", "scan has no field 'keys'"},
      {"loop:keys=0", "keys: '0' is not"},          {"loop:size=9-3", "size: '3' is not"},
      {"zipf:alpha", "'alpha' is not FIELD=VALUE"}, {"zipf:until=0.5", "no pattern runs from 0.5"},
  };
  for (const auto& each : causes) {
    EXPECT_THAT([&] { Generate({each.first}, 1); },
                testing::ThrowsMessage<UserError>(testing::HasSubstr(each.second)));
  }
}

}  // namespace
}  // namespace sherwood::tools
