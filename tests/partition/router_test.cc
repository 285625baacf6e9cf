#include "partition/router.h"

#include <gmock/gmock.h>

namespace sherwood::partition {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::vector<std::string_view> Labels(std::string_view key) {
  const KeyLabels labels(key, ':');
  return {labels.begin(), labels.end()};
}

TEST(Router, TheLongestPrefixWinsThenTheFirstLabel) {
  Router router(':');
  router.Add(1, {.prefixes = {"user:"}});
  router.Add(2, {.prefixes = {"user:avatar:", "img"}});
  router.Add(3, {.label = "cart"});
  EXPECT_EQ(router.Route("user:7"), 1);
  EXPECT_EQ(router.Route("user:avatar:7"), 2);
  EXPECT_EQ(router.Route("img7"), 2);
  EXPECT_EQ(router.Route("user:cart"), 1);
  EXPECT_EQ(router.Route("83412:cart"), 3);
  EXPECT_EQ(router.Route("cart"), kDefaultPartition);
  EXPECT_EQ(router.Route("user"), kDefaultPartition);
}

TEST(Router, LabelsSkipEmptySegmentsAndNumbers) {
  EXPECT_THAT(Labels(":1:views:7"), ElementsAre("views"));
  EXPECT_THAT(Labels("a:b:c:d"), ElementsAre("a", "b", "c"));
  EXPECT_THAT(Labels("12:34"), ElementsAre("12"));
  EXPECT_THAT(Labels(":::"), ElementsAre());
}

std::string Complaint(const std::vector<PartitionSpec>& specs) {
  try {
    CheckPartitionSpecs(specs, 64 * kMiB);
  } catch (const SpecError& refusal) {
    return std::to_string(refusal.index()) + ": " + refusal.what();
  }
  return "";
}

TEST(PartitionSpecs, ARefusalNamesTheSpecAndTheCause) {
  EXPECT_EQ(Complaint({{.name = "a"}, {.name = "b"}}), "");
  EXPECT_EQ(
      Complaint({{.name = "a", .min_bytes = 48 * kMiB}, {.name = "b", .min_bytes = 48 * kMiB}}),
      "1: the partitions' minimums add up to 96 MiB, but -m is 64 MiB; lower one or raise -m");
  EXPECT_THAT(Complaint({{.name = "a\r\nEND"}}), HasSubstr("'a%0D%0AEND' needs a name"));
  EXPECT_THAT(Complaint({{"a", {"x"}}, {"b", {"x"}}}), HasSubstr("belongs to both 'a' and 'b'"));
  EXPECT_THAT(Complaint({{.name = "a", .min_bytes = 2 * kMiB, .max_bytes = kMiB}}),
              HasSubstr("above its maximum"));
}

}  // namespace
}  // namespace sherwood::partition
