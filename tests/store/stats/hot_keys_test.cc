#include "store/stats/hot_keys.h"

#include <gtest/gtest.h>

namespace sherwood::store {
namespace {

void Count(HotKeys& counter, const std::string& key, bool is_write, Seconds now) {
  counter.Add({key, HashKey(key, 1)}, is_write, 1, now);
}

TEST(HotKeys, FindsSteadyKeysAndTheirRatesInAFloodOfOthers) {
  HotKeys counter({.keys = 256, .samples_per_second = 1'000'000});
  for (Seconds now = 1; now <= 12; ++now) {
    for (int i = 0; i < 5000; ++i) {
      Count(counter, std::to_string(now * 5000 + i), false, now);
      if (i % 10 == 0) Count(counter, "read", false, now);
      if (i % 50 == 0) Count(counter, "written", true, now);
    }
  }
  const std::vector<KeyRate> top = counter.Top(3, 13);
  ASSERT_EQ(top.size(), 3);
  EXPECT_EQ(top[0].key, "read");
  EXPECT_NEAR(top[0].reads_per_second, 500, 25);
  EXPECT_EQ(top[1].key, "written");
  EXPECT_NEAR(top[1].writes_per_second, 100, 10);
  EXPECT_LT(top[2].reads_per_second, 1);
  EXPECT_TRUE(counter.Top(3, 60).empty());
}

TEST(HotKeys, SamplesLessUnderLoadAndEverythingWhenQuiet) {
  HotKeys counter({.samples_per_second = 100});
  int samples = 0;
  for (uint32_t commands = 0; commands < 1'000'000; ++samples) {
    commands += counter.stride();
    counter.Add({"key", 1}, false, counter.stride(), 1);
  }
  EXPECT_LT(samples, 2000);
  counter.Top(1, 2);
  EXPECT_NEAR(counter.stride(), 10'000, 200);
  counter.Top(1, 3);
  EXPECT_EQ(counter.stride(), 1);
}

}  // namespace
}  // namespace sherwood::store
