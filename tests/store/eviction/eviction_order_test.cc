#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "tests/store/test_store.h"

namespace sherwood::store {
namespace {

class EveryOrder : public testing::TestWithParam<std::tuple<OrderKind, int>> {
 protected:
  EveryOrder() { cache_.control.SetOrder(std::get<0>(GetParam())); }

  TestStore cache_{8 * kMiB, std::get<1>(GetParam())};
};
INSTANTIATE_TEST_SUITE_P(Orders, EveryOrder,
                         testing::Combine(testing::Values(OrderKind::kPartitioned,
                                                          OrderKind::kShared, OrderKind::kRanked),
                                          testing::Values(1, 4)));

TEST_P(EveryOrder, AStoreTakesFewStepsThoughEveryItemWasRead) {
  for (const bool as_fills : {false, true}) {
    const std::string prefix = as_fills ? "fill" : "write";
    as_fills ? void(cache_.UseAll(prefix, 0, 60'000, 100)) : cache_.Fill(prefix, 0, 60'000, 100);
    for (int i = 0; i < 60'000; ++i) cache_.Get(prefix + std::to_string(i));
    for (int i = 0; i < 300; ++i) {
      const StoreStats before = cache_.store.Stats();
      ASSERT_EQ(cache_.Set("new" + prefix + std::to_string(i), std::string(100, 'v')),
                PutResult::kStored);
      const StoreStats after = cache_.store.Stats();
      // A shard that is short of pages also evicts in another.
      ASSERT_LE(after.items_requeued - before.items_requeued,
                2 * 128 + 4 * (after.evictions - before.evictions));
    }
    EXPECT_EQ(cache_.CountHeld("new" + prefix, 0, 300), 300);
  }
  EXPECT_GT(cache_.store.Stats().items_requeued, 10'000);
}

// Nearly every item is marked here, so a store often runs out of steps.
TEST(RankedOrder, WritesInUseOutlastColderFillsOfACacheThatMostlyHits) {
  constexpr int kKeys = 20'000;
  constexpr int kFillsPerQuarter = 4000;
  for (const int shards : {1, 2}) {
    TestStore cache(16 * kMiB, shards);
    cache.control.SetOrder(OrderKind::kRanked);
    cache.Route(2);
    std::mt19937 random(shards);
    const auto store_a_quarter = [&] {
      for (int fills = 0; fills < kFillsPerQuarter;) {
        const double draw = std::pow(std::uniform_real_distribution()(random), 1.5);
        fills += cache.Use("a:" + std::to_string(static_cast<int>(kKeys * draw)), 1000) ? 0 : 1;
      }
    };
    for (int i = 0; i < 6; ++i) store_a_quarter();
    for (int i = 0; i < 24; ++i) {
      cache.Fill("b:", 0, 200, 10);
      store_a_quarter();
      ASSERT_EQ(cache.CountHeld("b:", 0, 200), 200) << shards << " shards, quarter " << i;
    }
  }
}

TEST_P(EveryOrder, APartitionTellsHowLongItsUnreadItemsLast) {
  cache_.Partition({{.partition = TestStore::kA, .target_bytes = 7 * kMiB},
                    {.partition = TestStore::kB, .target_bytes = kMiB, .max_bytes = kMiB}});
  // Its maximum holds 10 seconds' worth at the first pace, and 2.5 at the second.
  Seconds now = TestStore::kStart;
  int stored = 0;
  for (const int per_second : {100, 400}) {
    for (int second = 0; second < 30; ++second, stored += per_second) {
      cache_.store.AdvanceClock(++now);
      cache_.Fill("b:", stored, stored + per_second, 1000);
    }
    const PartitionStats stats = cache_.store.StatsOf(TestStore::kB);
    const double expected = static_cast<double>(stats.items) / per_second;
    EXPECT_NEAR(stats.unread_seconds, expected, 0.3 * expected);
    EXPECT_EQ(stats.unread_evictions, stats.evictions);
  }
  EXPECT_EQ(cache_.store.StatsOf(TestStore::kA).unread_evictions, 0);
}

TEST_P(EveryOrder, BoundsHoldAgainstFillsAndWrites) {
  cache_.Partition({{.partition = TestStore::kA, .target_bytes = 3 * kMiB, .min_bytes = 3 * kMiB},
                    {.partition = TestStore::kB, .target_bytes = kMiB / 2, .max_bytes = kMiB / 2},
                    {kDefaultPartition, 9 * kMiB / 2}});
  cache_.UseAll("a:", 0, 6000, 1000);
  for (int i = 0; i < 10'000; ++i) {
    cache_.Fill("other", 2 * i, 2 * i + 2, 1000);
    cache_.Use("b:" + std::to_string(i), 1000);
    cache_.Use("b:hot", 1000);
    ASSERT_LE(cache_.store.UsedBytes(TestStore::kB), kMiB / 2);
  }
  EXPECT_NEAR(cache_.UsedMiB(TestStore::kA), 3, 0.1);
  EXPECT_GE(cache_.store.StatsOf(TestStore::kB).hits, 9990);
}

TEST_P(EveryOrder, AChangeOfOrderLosesNothingAndKeepsTheNewestLongest) {
  cache_.Fill("k", 0, 6000, 1000);
  const bool is_ranked = std::get<0>(GetParam()) == OrderKind::kRanked;
  cache_.control.SetOrder(is_ranked ? OrderKind::kPartitioned : OrderKind::kRanked);
  cache_.control.FinishSweeps();
  EXPECT_EQ(cache_.control.Audit(), "");
  EXPECT_EQ(cache_.CountHeld("k", 0, 6000), 6000);
  cache_.Fill("k", 6000, 10'000, 1000);
  EXPECT_EQ(cache_.CountHeld("k", 0, 1500), 0);
  EXPECT_EQ(cache_.CountHeld("k", 3500, 10'000), 6500);
}

TEST(RankedOrder, AStoreIsAFillOnlyJustAfterAGetMissedItsKey) {
  TestStore cache(4 * kMiB);
  cache.control.SetOrder(OrderKind::kRanked);
  cache.control.SetRanking(
      std::make_shared<Ranking>(Ranking{.partitions = {{.is_guarded = false}}}));
  cache.Use("fill", 10);
  cache.Set("write", "v");
  cache.Use("rewritten", 10);
  cache.Set("rewritten", "0123456789");
  cache.accessor.Write(cache.accessor.MakeKey("counter")).CountLookup();
  cache.Set("counter", "1");
  cache.Get("late");
  cache.store.AdvanceClock(TestStore::kStart + 120);
  cache.Set("late", "v");

  // With no horizon every write is held, and so outlives any number of fills.
  cache.UseAll("k", 0, 12'000, 1000);
  EXPECT_FALSE(cache.Holds("fill"));
  for (const char* const key : {"write", "rewritten", "counter", "late"})
    EXPECT_TRUE(cache.Holds(key)) << key;
}

TEST(LruOrder, ASizeThatThePlanLacksGetsRoomAtOnce) {
  TestStore cache(8 * kMiB);
  const PartitionQueuePlan plan{kDefaultPartition, {{.band = BandOf(1000)}}};
  cache.control.SetQueuePlans({&plan, 1});
  cache.Fill("small", 0, 12'000, 900);
  cache.Fill("large", 0, 50, 20'000);
  EXPECT_EQ(cache.CountHeld("large", 0, 50), 50);
}

TEST(Shadows, EveryLookupThatMissesCounts) {
  TestStore cache(kMiB);
  cache.Fill("k", 0, 1200, 1000);
  for (int i = 0; i < 100; ++i)
    cache.accessor.Write(cache.accessor.MakeKey("k" + std::to_string(i))).CountLookup();
  const PartitionStats stats = cache.store.StatsOf(kDefaultPartition);
  EXPECT_NEAR(stats.shadow_hits, 100, 5);
  EXPECT_EQ(stats.other_misses, 100);
  EXPECT_EQ(stats.misses, 0);
}

}  // namespace

}  // namespace sherwood::store
