#include <fmt/format.h>
#include <gmock/gmock.h>

#include "tests/controller/rig.h"

namespace sherwood::controller {
namespace {

using testing::UnorderedElementsAre;

std::vector<std::string> DiscoverFrom(const std::vector<std::string>& patterns,
                                      const ControllerOptions& options = {}) {
  Rig rig(8 * kMiB, options);
  for (int i = 0; i < 3000; ++i) {
    for (const std::string& pattern : patterns) {
      rig.Request(fmt::format(fmt::runtime(pattern), rig.random() % 100'000), 10);
    }
  }
  rig.Wait(Duration(3));
  return rig.Names();
}

ControllerOptions ByLabel() { return {.discover_by_label = true}; }

TEST(Discovery, FindsBackendsBehindVersionsAndIds) {
  const std::vector<std::string> keys = {"db:row:{}", ":1:views:{}", "{}:cart", "user{}:profile",
                                         "7:{}"};
  EXPECT_THAT(DiscoverFrom(keys),
              UnorderedElementsAre("default", "row", "views", "cart", "profile"));
  EXPECT_THAT(DiscoverFrom(keys, ByLabel()),
              UnorderedElementsAre("default", "db", "views", "cart", "profile", "7"));
}

TEST(Discovery, IdsAndSingleHotKeysMakeNoPartition) {
  for (const ControllerOptions& options : {ControllerOptions(), ByLabel()}) {
    EXPECT_THAT(DiscoverFrom({"{0}:{0}", "s{0:x}:{0}", "config:main", "plain{}"}, options),
                UnorderedElementsAre("default"));
  }
}

TEST(Discovery, NamesStayText) {
  EXPECT_THAT(DiscoverFrom({"a=b,\x01\xff:{}"}, ByLabel()),
              UnorderedElementsAre("default", "a%3Db%2C%01%FF"));
  EXPECT_THAT(DiscoverFrom({"a=b,\x01\xff:{}"}), UnorderedElementsAre("default", "%FF"));
}

TEST(Discovery, SplitsAPartitionWhenKindsAppearWithinIt) {
  Rig rig(8 * kMiB, {});
  rig.Fill("eu:shop:1:users:", 0, 100, 10);
  rig.Wait(Duration(3));
  EXPECT_THAT(rig.Names(), UnorderedElementsAre("default", "shop"));
  rig.Fill("eu:shop:1:posts:", 0, 300, 10);
  rig.Wait(Duration(3));
  EXPECT_THAT(rig.Names(), UnorderedElementsAre("default", "users", "posts"));
  EXPECT_EQ(rig.Report("users").stats.items, 100);
}

TEST(Discovery, FindsALargeKindThatNoOneSampleHoldsTwice) {
  Rig rig(8 * kMiB, {});
  for (int i = 0; i < 5; ++i) {
    rig.Fill("", 3000 * i, 3000 * (i + 1), 10);
    rig.Fill("report:", i, i + 1, 50'000);
    rig.Wait(Duration(1.5));
    rig.controller.FlushPartition("default");
    rig.controller.Step(rig.now);
  }
  EXPECT_THAT(rig.Names(), UnorderedElementsAre("default", "report"));
}

TEST(Discovery, StopsAtTheLimitUntilAPartitionFallsIdle) {
  EXPECT_EQ(DiscoverFrom({"a:{}", "b:{}", "c:{}"}, {.max_partitions = 2}).size(), 3);
  Rig rig(8 * kMiB, {.max_partitions = 1});
  for (const std::string prefix : {"old:", "new:"}) {
    rig.Fill(prefix, 0, 100, 10);
    rig.Wait(Duration(3));
  }
  EXPECT_THAT(rig.Names(), UnorderedElementsAre("default", "old"));
  rig.Wait(std::chrono::minutes(11));
  rig.Fill("new:", 100, 200, 10);
  rig.Wait(Duration(3));
  EXPECT_THAT(rig.Names(), UnorderedElementsAre("default", "new"));
}

TEST(Discovery, ABackendThatIsFoundLateGetsAnEqualShareToo) {
  Rig rig(9 * kMiB, {.policy = "static"});
  for (const std::string prefix : {"a:", "b:"}) rig.Fill(prefix, 0, 100, 10);
  rig.Wait(Duration(3));
  // Too few keys to be found, but `default` grows for them.
  rig.Fill("late:", 0, 3, 33'000);
  rig.Wait(Duration(3));
  ASSERT_GT(rig.Report("default").target_bytes, 0);
  rig.Fill("late:", 10, 100, 10);
  rig.Wait(Duration(3));
  EXPECT_NEAR(rig.Report("late").target_bytes, 3 * kMiB, kKiB);
}

TEST(Discovery, APartitionThatTheOperatorRemovedStaysAway) {
  Rig rig(8 * kMiB, {});
  rig.Fill("a:", 0, 100, 10);
  rig.controller.Step(rig.now);
  EXPECT_EQ(rig.Report("a").stats.items, 100);
  rig.controller.RemovePartition("a");
  rig.Fill("a:", 100, 200, 10);
  rig.controller.Step(rig.now);
  EXPECT_THAT(rig.Names(), UnorderedElementsAre("default"));
}

}  // namespace
}  // namespace sherwood::controller
