#include <gtest/gtest.h>

#include "tests/store/test_store.h"

namespace sherwood::store {
namespace {

constexpr PartitionId kA = TestStore::kA;
constexpr PartitionId kB = TestStore::kB;

// Each test runs with one shard and with several.
class Eviction : public testing::TestWithParam<int> {
 protected:
  TestStore cache_{8 * kMiB, GetParam()};
};
INSTANTIATE_TEST_SUITE_P(Shards, Eviction, testing::Values(1, 4));

TEST_P(Eviction, TheOldestUnreadItemsGoFirst) {
  cache_.Fill("k", 0, 16'000, 1000);
  EXPECT_EQ(cache_.CountHeld("k", 0, 7000), 0);
  EXPECT_EQ(cache_.CountHeld("k", 10'000, 16'000), 6000);
}

TEST_P(Eviction, AScanDoesNotFlushWhatIsRead) {
  cache_.UseAll("hot", 0, 2000, 1000);
  cache_.UseAll("hot", 0, 2000, 1000);
  cache_.UseAll("scan", 0, 12'000, 1000);
  EXPECT_EQ(cache_.CountHeld("hot", 0, 2000), 2000);
}

TEST_P(Eviction, AnItemRewrittenInPlaceCountsAsNew) {
  cache_.Fill("k", 0, 7000, 1000);
  cache_.Fill("k", 0, 100, 1001);
  cache_.Fill("k", 7000, 10'000, 1000);
  EXPECT_EQ(cache_.CountHeld("k", 0, 100), 100);
}

TEST_P(Eviction, PagesFollowTheSizesAndNoStoreFails) {
  for (const size_t bytes : {10, 5000, 300, 1'000'000, 40, 6'000'000, 1500}) {
    const std::string value(bytes, 'v');
    for (size_t i = 0; i < 16 * kMiB / (bytes + 40) + 1; ++i) {
      ASSERT_EQ(cache_.Set(std::to_string(bytes) + ":" + std::to_string(i), value),
                PutResult::kStored);
    }
    EXPECT_LE(cache_.store.Stats().pages_in_use * kPageBytes, 8 * kMiB);
    EXPECT_GT(cache_.store.Stats().used_bytes, bytes < 10'000 ? 7.6 * kMiB : 5 * kMiB) << bytes;
  }
}

TEST_P(Eviction, AnItemLargerThanTheCacheIsRefusedAndEvictsNothing) {
  cache_.Set("k", "old");
  EXPECT_EQ(cache_.Set("k", std::string(9 * kMiB, 'v')), PutResult::kTooLarge);
  EXPECT_EQ(cache_.Get("k"), "old");
}

TEST_P(Eviction, WithEvictionOffAFullCacheRefuses) {
  cache_.store.set_evicts(false);
  cache_.Fill("k", 0, 10'000, 1000);
  EXPECT_EQ(cache_.Set("more", std::string(100'000, 'v')), PutResult::kNoMemory);
  EXPECT_EQ(cache_.CountHeld("k", 0, 7000), 7000);
  EXPECT_EQ(cache_.store.Stats().evictions, 0);
}

TEST_P(Eviction, UnusedMemoryIsLentAndComesBack) {
  cache_.Partition({{kA, 2 * kMiB}, {kB, 6 * kMiB}});
  cache_.Fill("a:", 0, 7000, 1000);
  EXPECT_EQ(cache_.store.Stats().evictions, 0);
  cache_.Fill("b:", 0, 5000, 1000);
  EXPECT_EQ(cache_.store.StatsOf(kB).evictions, 0);
  cache_.Fill("b:", 5000, 20'000, 1000);
  EXPECT_NEAR(cache_.UsedMiB(kA), 2, 0.1);
  EXPECT_NEAR(cache_.UsedMiB(kB), 6, 0.2);
}

TEST_P(Eviction, APartitionBelowItsTargetKeepsItsFewLargeItems) {
  cache_.Partition({{kA, kMiB}, {kB, 7 * kMiB}});
  cache_.Fill("a:", 0, 2, 400'000);
  cache_.Fill("b:", 0, 20'000, 1000);
  EXPECT_EQ(cache_.CountHeld("a:", 0, 2), 2);
}

TEST_P(Eviction, AMaximumHoldsThoughMemoryIsFree) {
  cache_.Partition({{.partition = kA, .target_bytes = kMiB, .max_bytes = kMiB}});
  for (const size_t bytes : {1000, 400'000}) {
    for (int i = 0; i < (bytes == 1000 ? 2000 : 40); ++i) {
      const std::string key = "a:" + std::to_string(i);
      cache_.Set(key, std::string(bytes, 'v'));
      ASSERT_TRUE(cache_.Holds(key));
      ASSERT_LE(cache_.store.UsedBytes(kA), kMiB);
    }
  }
  EXPECT_EQ(cache_.Set("a:big", std::string(kMiB, 'v')), PutResult::kTooLarge);
}

TEST_P(Eviction, BoundsHoldInAPoolToo) {
  cache_.Partition({{.partition = kA, .target_bytes = 3 * kMiB, .min_bytes = 3 * kMiB}, {kB, 0}});
  cache_.control.SetOrder(OrderKind::kShared);
  cache_.Fill("a:", 0, 6000, 1000);
  cache_.Fill("b:", 0, 20'000, 1000);
  EXPECT_NEAR(cache_.UsedMiB(kA), 3, 0.05);
}

TEST_P(Eviction, APoolIgnoresTargetsUntilItIsDissolved) {
  cache_.Partition({{kA, 6 * kMiB}, {kB, 2 * kMiB}});
  cache_.control.SetOrder(OrderKind::kShared);
  cache_.Fill("a:", 0, 6000, 1000);
  cache_.Fill("b:", 0, 10'000, 1000);
  EXPECT_EQ(cache_.store.StatsOf(kA).items, 0);
  cache_.control.SetOrder(OrderKind::kPartitioned);
  cache_.control.FinishSweeps();
  cache_.Fill("a:", 0, 10'000, 1000);
  EXPECT_NEAR(cache_.UsedMiB(kB), 2, 0.1);
}

TEST_P(Eviction, ShrinkKeepsTheHottestItems) {
  cache_.Partition({{kA, 8 * kMiB}});
  cache_.Fill("a:", 0, 7000, 1000);
  cache_.UseAll("a:", 0, 1000, 1000);
  cache_.control.ShrinkTo(kA, 2 * kMiB);
  EXPECT_NEAR(cache_.UsedMiB(kA), 2, 0.01);
  EXPECT_EQ(cache_.CountHeld("a:", 0, 1000), 1000);
}

TEST_P(Eviction, ALoweredLimitPacksTheSurvivorsIntoFewerPages) {
  cache_.Fill("k", 0, 30'000, 200);
  for (int i = 0; i < 30'000; i += 10) cache_.Get("k" + std::to_string(i));
  cache_.control.SetLimit(2 * kMiB);
  while (cache_.control.Trim()) {
  }
  EXPECT_LE(cache_.store.Stats().pages_in_use * kPageBytes, 2 * kMiB);
  for (int i = 0; i < 30'000; i += 10) ASSERT_TRUE(cache_.Holds("k" + std::to_string(i))) << i;
}

TEST_P(Eviction, ShadowHitsTellHowMuchMoreMemoryALoopNeeds) {
  cache_.Partition({{.partition = kA, .target_bytes = kMiB, .max_bytes = kMiB}, {kB, 7 * kMiB}});
  cache_.UseAll("a:", 0, 2300, 1000);  // 1.4 MiB more than fits
  cache_.UseAll("b:", 0, 2000, 1000);
  cache_.UseAll("a:", 0, 100, 1000);
  const std::vector<PartitionId> ids{kA};
  std::vector<std::vector<QueueReading>> readings(1);
  cache_.control.ReadQueues(ids, readings);
  const size_t one_to_two_mib = kDepthBins - 3;
  EXPECT_GE(readings[0][0].shadow_hits[one_to_two_mib], 95);
  EXPECT_NEAR(cache_.store.StatsOf(kA).shadow_hits, 100, 5);
  EXPECT_EQ(cache_.store.StatsOf(kB).shadow_hits, 0);
  EXPECT_LE(cache_.store.Stats().shadow_bytes, 8 * kMiB / 50);
}

TEST_P(Eviction, SampledShadowsStillCountAboutRight) {
  for (int lap = 0; lap < 4; ++lap) cache_.UseAll("k", 0, 150'000, 40);
  const PartitionStats before = cache_.store.StatsOf(kDefaultPartition);
  const int misses = 150'000 - cache_.UseAll("k", 0, 150'000, 40);
  const uint64_t counted = cache_.store.StatsOf(kDefaultPartition).shadow_hits - before.shadow_hits;
  EXPECT_NEAR(counted, misses, misses * 0.2);
}

}  // namespace
}  // namespace sherwood::store
