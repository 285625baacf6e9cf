#include "group/replication/hot_set_chooser.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace sherwood::group {
namespace {

using testing::ElementsAre;

class HotSetChooserTest : public testing::Test {
 protected:
  const std::vector<std::string>& Choose(Bytes bytes = kMiB) {
    const auto replica_bytes = [](std::string_view key) {
      return Bytes{key == "big" ? 1000U : 10U};
    };
    chooser.Choose({.group_size = 3, .bytes = bytes}, replica_bytes, {});
    return chooser.chosen();
  }

  const GroupOptions options{.hot_keys = 6};
  HotSetChooser chooser{options};
};

TEST_F(HotSetChooserTest, SumsTheReportsAndSkipsWriteHeavyKeys) {
  for (MemberId member = 0; member < 3; ++member) {
    chooser.SetReport(member, {{"spread", 4, 0, 9}, {"written", 900, 400, 9}, {"cool", 3, 0, 9}},
                      {});
  }
  EXPECT_THAT(Choose(), ElementsAre("spread"));
}

TEST_F(HotSetChooserTest, KeepsToItsLimitsAndFavoursKeysThatAreAlreadyHot) {
  chooser.SetReport(0, {{"big", 99, 0, 9}, {"a", 50, 0, 9}, {"b", 40, 0, 9}, {"c", 30, 0, 9}}, {});
  EXPECT_THAT(Choose(100), ElementsAre("a", "b"));
  chooser.SetReport(0, {{"a", 50, 0, 9}, {"b", 40, 0, 9}, {"c", 60, 0, 9}}, {});
  EXPECT_THAT(Choose(), ElementsAre("a", "b"));
}

}  // namespace
}  // namespace sherwood::group
