#include "server/admin/advice.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace sherwood::server {
namespace {

using testing::HasSubstr;

// A full cache of 64 MiB, with `default`, `users` and `log`, that calls for no advice.
class AdviceTest : public testing::Test {
 protected:
  AdviceTest() {
    input_.memory_bytes = 64 * kMiB;
    input_.discovers = true;
    input_.forecasts = {{32 * kMiB, 0.3}, {64 * kMiB, 0.2}, {128 * kMiB, 0.19}};
    input_.report.matching_memory_bytes = 64 * kMiB;
    input_.report.partitions.resize(3);
    for (controller::PartitionReport* each : {&users(), &log()}) {
      each->discovered = true;
      each->baseline_misses = 5000;
      each->stats = {.used_bytes = 31 * kMiB,
                     .items = 3000,
                     .hits = 20'000,
                     .misses = 5000,
                     .stores = 5000,
                     .evictions = 2000};
    }
    users().spec.name = "users";
    log().spec.name = "log";
  }

  controller::PartitionReport& users() { return input_.report.partitions[1]; }
  controller::PartitionReport& log() { return input_.report.partitions[2]; }
  Verdict Compare() const { return CompareWithBaseline(input_.report, input_.memory_bytes); }
  // Each piece of advice as its kind and its line.
  std::string Lines() const {
    std::string lines;
    for (const Advice& each : Advise(input_)) lines += each.kind + ": " + each.line + ";";
    return lines;
  }

  AdviceInput input_;
};

TEST_F(AdviceTest, AHealthyCacheGetsNone) { EXPECT_EQ(Lines(), ""); }

TEST_F(AdviceTest, TheVerdictTellsGainsLossesAndNoise) {
  users().baseline_misses = 5100;
  input_.report.matching_memory_bytes = 96 * kMiB;
  EXPECT_EQ(Compare().headline, "About as many misses");
  users().baseline_misses = 3000;
  EXPECT_EQ(Compare().headline, "25% more misses");
  EXPECT_THAT(Compare().text, testing::Not(HasSubstr("96 MiB")));
  users().baseline_misses = 20'000;
  EXPECT_EQ(Compare().headline, "60% fewer misses");
  EXPECT_THAT(Compare().text, HasSubstr("96 MiB or more"));
  EXPECT_EQ(MissChange(users(), Compare()), -0.75);
  EXPECT_EQ(MissChange(input_.report.partitions[0], Compare()), std::nullopt);
}

TEST_F(AdviceTest, NoGainIsClaimedBeforeAnEviction) {
  users().baseline_misses = 20'000;
  input_.forecasts[2].miss_ratio = 0;
  users().stats.evictions = log().stats.evictions = 0;
  EXPECT_EQ(Compare().headline, "Too early to tell");
  EXPECT_EQ(MissChange(users(), Compare()), std::nullopt);
  EXPECT_EQ(Lines(), "");
}

TEST_F(AdviceTest, CompressionGainsBeforeAnEviction) {
  users().baseline_misses = 20'000;
  users().stats.evictions = log().stats.evictions = 0;
  users().stats.encoded.compressed_items = 1000;
  EXPECT_EQ(Compare().headline, "60% fewer misses");
}

TEST_F(AdviceTest, MoreMemoryIsAdvisedByTheForecastsRatio) {
  input_.forecasts[2].miss_ratio = 0.12;
  ASSERT_EQ(Lines(), "more_memory: -m 128;");
  EXPECT_THAT(Advise(input_)[0].text, HasSubstr("about 40%"));
  input_.forecasts[1].miss_ratio = 0.001;
  input_.forecasts[2].miss_ratio = 0;
  EXPECT_EQ(Lines(), "");
}

TEST_F(AdviceTest, MoreMemoryIsNotAdvisedForEvictionsAtAMaximum) {
  input_.forecasts[2].miss_ratio = 0.12;
  users().stats.evictions = 0;
  log().spec.max_bytes = log().stats.used_bytes;
  EXPECT_EQ(Lines(), "");
}

TEST_F(AdviceTest, APartitionIsUnreadOnlyIfNothingLooksItUpWhileOthersAreRead) {
  log().stats.hits = log().stats.misses = 0;
  EXPECT_EQ(Lines(), "never_read: partition resize log max=1MiB;");
  log().stats.other_misses = 1;
  EXPECT_EQ(Lines(), "");
  log().stats.other_misses = 0;
  users().stats.hits = 0;
  EXPECT_EQ(Lines(), "");
}

TEST_F(AdviceTest, ALineIsGivenOnlyIfItWouldWork) {
  input_.unmatched_backends = {"ads", "two words", "a\r\nflush_all"};
  EXPECT_EQ(Lines(),
            "unmatched_backend: partition add ads;unmatched_backend: ;unmatched_backend: ;");
  EXPECT_THAT(Advise(input_)[2].text, HasSubstr("'a%0D%0Aflush_all'"));
  input_.takes_control_commands = false;
  EXPECT_EQ(Advise(input_)[0].line, "");
}

TEST_F(AdviceTest, DiscoveryIsBlamedOnlyIfItIsOnAndHasSeenEnough) {
  input_.report.partitions.resize(1);
  store::PartitionStats& unsorted = input_.report.partitions[0].stats;
  unsorted = {.items = 50, .stores = 50};
  EXPECT_EQ(Lines(), "");
  unsorted = {.items = 5000, .stores = 5000};
  EXPECT_THAT(Lines(), testing::StartsWith("nothing_discovered: [partition."));
  input_.discovers = false;
  EXPECT_EQ(Lines(), "");
}

}  // namespace
}  // namespace sherwood::server
