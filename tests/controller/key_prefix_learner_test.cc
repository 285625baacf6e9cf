#include "controller/key_prefix_learner.h"

#include <gtest/gtest.h>

#include <vector>

#include "tests/store/test_store.h"

namespace sherwood::controller {
namespace {

std::string BestOf(std::vector<std::string> keys) { return BestKeyPrefix(keys); }

TEST(BestKeyPrefix, EndsInPunctuationAndIgnoresAFewOtherKeys) {
  EXPECT_EQ(BestOf({"app:user:1001", "app:user:1002", "app:user:1003", "app:user:1004", "app:x"}),
            "app:user:");
  EXPECT_EQ(BestOf({"user1001", "user1002", "user1003", "user1004"}), "");
  EXPECT_EQ(BestOf({"app:user:1", "app:user:2"}), "");
}

TEST(KeyPrefixLearner, FollowsANewVersionOfTheKeys) {
  store::TestStore cache(kMiB);
  KeyPrefixLearner learner(cache.control);
  Instant now;
  for (const std::string prefix : {"shop:v1:product.page:", "shop:v2:product.page:"}) {
    for (int batch = 0; batch < 40; ++batch) {
      cache.Fill(prefix, batch * 1000, (batch + 1) * 1000, 20);
      now = After(now, Duration(1));
      learner.LearnIfDue(cache.store.traffic().inserts, now);
    }
    EXPECT_EQ(cache.control.KeyPrefixOf(kDefaultPartition), prefix);
    EXPECT_EQ(cache.CountHeld(prefix, 24'000, 40'000), 16'000);  // 13,107 fit with whole keys
  }
}

}  // namespace
}  // namespace sherwood::controller
