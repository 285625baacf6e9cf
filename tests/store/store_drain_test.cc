#include "store/store_drain.h"

#include <gtest/gtest.h>

#include <map>
#include <mutex>
#include <random>
#include <thread>

#include "tests/store/test_store.h"

namespace sherwood::store {
namespace {

using DrainedValues = std::map<std::string, std::string>;

DrainedValues DrainOnThreads(Store& store, int count) {
  std::mutex mutex;
  DrainedValues values;
  StoreDrain drain(store);
  const auto visit = [&](const ItemView& item, size_t rank) {
    std::string value = TestStore::ValueOf(item);
    const std::scoped_lock lock(mutex);
    EXPECT_LT(rank, HeatRanks::kCount);
    EXPECT_TRUE(values.emplace(item.key(), std::move(value)).second) << item.key();
  };
  std::vector<std::jthread> threads(count);
  for (std::jthread& thread : threads) thread = std::jthread([&] { drain.Run(visit); });
  threads.clear();
  return values;
}

// Overwrites, deletes and evictions scatter each item's pieces, and change what pages are used for.
TEST(StoreDrain, GivesEachLiveItemOnceAndWholeAfterChurn) {
  constexpr int kKeys = 8000;
  TestStore cache(16 * kMiB, 4);
  std::mt19937 random(1);
  for (uint32_t version = 0; version < 5 * kKeys; ++version) {
    const std::string key = std::to_string(random() % kKeys);
    if (version % 10 == 0) {
      Writer writer = cache.accessor.Write(cache.accessor.MakeKey(key));
      if (writer.item()) writer.Remove();
    } else {
      cache.Set(key, ValueFor(key, version, 13),
                version % 7 == 0 ? TestStore::kStart + 1 : kNeverExpires);
    }
  }
  ASSERT_GT(cache.store.Stats().evictions, 0);
  cache.store.AdvanceClock(TestStore::kStart + 1);
  DrainedValues live;
  for (ScanCursor cursor; cursor.shard < cache.store.Stats().shards;) {
    cache.store.Scan(
        cursor, [&](const ItemView& item) { live.emplace(item.key(), TestStore::ValueOf(item)); });
  }
  ASSERT_LT(live.size(), cache.store.Stats().items);

  EXPECT_TRUE(DrainOnThreads(cache.store, 3) == live);
}

TEST(StoreDrain, LeavesOutFlushedItems) {
  TestStore cache(4 * kMiB, 2);
  cache.Fill("old", 0, 100, 5000);
  cache.store.FlushAll(TestStore::kStart);
  cache.Set("new", "v");
  EXPECT_EQ(DrainOnThreads(cache.store, 2), (DrainedValues{{"new", "v"}}));
}

}  // namespace
}  // namespace sherwood::store
