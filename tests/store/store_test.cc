#include <fmt/format.h>
#include <gtest/gtest.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <deque>
#include <set>

#include "base/user_error.h"
#include "store/memory/item_layout.h"
#include "store/store_drain.h"
#include "store/store_image.h"
#include "store/store_rewriter.h"
#include "tests/store/test_store.h"

namespace sherwood::store {
namespace {

constexpr Seconds kStart = TestStore::kStart;

TEST(Store, KeepsValuesOfEverySizeWhole) {
  TestStore cache(8 * kMiB);
  const std::string key(kMaxKeyBytes, 'k');
  for (size_t bytes = 0; bytes < 70'000; bytes += bytes < 2100 ? 1 : 37) {
    const std::string value = Pattern(bytes, bytes);
    ASSERT_EQ(cache.Set(key, value), PutResult::kStored);
    ASSERT_EQ(cache.Get(key), value) << bytes;
  }
}

TEST(Store, AnOverwriteInPlaceIsCountedLikeAFreshItem) {
  TestStore overwritten(kMiB);
  for (size_t bytes = 0; bytes < 600; ++bytes) {
    TestStore fresh(kMiB);
    fresh.Set("k", std::string(bytes, 'v'));
    overwritten.Set("k", std::string(bytes, 'v'));
    const StoreStats stats = overwritten.store.Stats();
    ASSERT_EQ(stats.requested_bytes, fresh.store.Stats().requested_bytes);
    ASSERT_EQ(stats.items_by_magnitude, fresh.store.Stats().items_by_magnitude);
    ASSERT_EQ(stats.total_items, bytes + 1);
    ASSERT_EQ(overwritten.store.StatsOf(kDefaultPartition).stores, bytes + 1);
  }
}

TEST(Store, JoinsTheTwoPartsOfAValueAndKeepsItsFields) {
  TestStore cache(8 * kMiB);
  const std::string front = Pattern(1, 20'000);
  const std::string back = Pattern(2, 9'000);
  Writer writer = cache.accessor.Write(cache.accessor.MakeKey("k"));
  writer.Put({.value = {front, back}, .flags = 42, .expiry = kStart + 5, .cas = ~uint64_t{0}});
  EXPECT_EQ(TestStore::ValueOf(*writer.item()), front + back);
  EXPECT_EQ(writer.item()->flags(), 42);
  EXPECT_EQ(writer.item()->cas(), ~uint64_t{0});
  EXPECT_EQ(writer.item()->expiry(), kStart + 5);
}

TEST(Store, AChosenCasLeavesTheRestOfTheItemAlone) {
  TestStore cache(kMiB);
  Writer writer = cache.accessor.Write(cache.accessor.MakeKey("k"));
  writer.Put({.value = {"value"}, .flags = 3, .stale = true});
  const uint64_t first = writer.item()->cas();
  writer.SetCas(77);
  EXPECT_EQ(writer.item()->cas(), 77);
  writer.SetCas(0);
  EXPECT_GT(writer.item()->cas(), first);
  EXPECT_EQ(TestStore::ValueOf(*writer.item()), "value");
  EXPECT_EQ(writer.item()->flags(), 3);
  EXPECT_TRUE(writer.item()->stale());
}

TEST(Store, RoundingWastesLittleAtAnySize) {
  const SizeClasses classes;
  ASSERT_LT(classes.ForHead(SizeClasses::kMaxHeadBytes), SizeClasses::kFirstChunkClass);
  for (size_t bytes = 0; bytes < 100'000; ++bytes) {
    const Bytes needed = sizeof(Item) + sizeof(PrefixId) + 20 + bytes;
    const Bytes footprint = ItemLayout(classes, 20, bytes, 0).footprint;
    ASSERT_GE(footprint, needed);
    ASSERT_LE(footprint, needed + std::min<Bytes>(needed / 6 + 8, 500)) << bytes;
  }
}

TEST(Store, ItemsTakeTheSameRoomAtAnySize) {
  for (const Bytes memory_bytes : {kGiB, 128 * kGiB, 129 * kGiB, 4096 * kGiB}) {
    Store store({.memory_bytes = memory_bytes, .threads = 4});
    Accessor accessor(store);
    for (int i = 1000; i < 1008; ++i)
      accessor.Write(accessor.MakeKey("key-of-20-bytes-" + std::to_string(i)))
          .Put({.value = {std::string(30, 'v')}});
    EXPECT_EQ(store.Stats().used_bytes, 8 * 80) << memory_bytes;
    EXPECT_NEAR(static_cast<double>(store.Stats().free_pages * kPageBytes) /
                    static_cast<double>(memory_bytes),
                1, 0.001);
  }
  EXPECT_THROW(Store({.memory_bytes = 4097 * kGiB}), UserError);
}

TEST(Store, ReferencesReachTheEndOfTheLargestArena) {
  const KeyPrefixes prefixes;
  const Arena arena(Arena::kMaxBytes, 0, prefixes);
  const auto last = static_cast<PageId>(arena.limit_pages());
  const char* const slot = arena.PageAddress(last) + kPageBytes - SizeClasses::kMinSlotBytes;
  EXPECT_EQ(arena.Address(arena.RefTo(slot)), slot);
  EXPECT_EQ(Arena::PageOf(arena.RefTo(slot)), last);
}

TEST(Store, ALowerLimitMovesTheSurvivorsTogether) {
  TestStore cache(32 * kMiB, 2);
  for (int i = 0; i < 3000; ++i) cache.Set(std::to_string(i), ValueFor(std::to_string(i), 0, 14));
  const Arena& arena = StoreRewriter(cache.store).arenas().front();
  ASSERT_GT(arena.pages_in_use() * kPageBytes, 16 * kMiB);
  cache.control.SetLimit(8 * kMiB);
  while (cache.control.Trim()) continue;
  EXPECT_EQ(cache.control.Audit(), "");
  for (int i = 2500; i < 3000; ++i)
    ASSERT_EQ(cache.Get(std::to_string(i)), ValueFor(std::to_string(i), 0, 14));
  std::vector<unsigned char> resident(24 * kMiB / sysconf(_SC_PAGESIZE));
  ASSERT_EQ(mincore(arena.PageAddress(1) + 8 * kMiB, 24 * kMiB, resident.data()), 0);
  EXPECT_EQ(std::ranges::count(resident, 0), resident.size());
}

TEST(Store, AKeysPrefixTakesNoRoomAndItsIdIsUsedAgainOnlyWhenItsItemsAreGone) {
  TestStore cache(4 * kMiB, 2);
  const auto key_of = [](int version) { return "a-long-name:v" + std::to_string(version) + ":"; };
  cache.control.SetKeyPrefix(kDefaultPartition, key_of(0));
  cache.Set(key_of(0) + "1", "");
  EXPECT_EQ(cache.store.Stats().used_bytes, SizeClasses::kMinSlotBytes);
  for (int version = 1; version < 600; ++version) {
    cache.control.SetKeyPrefix(kDefaultPartition, key_of(version));
    ASSERT_EQ(cache.control.KeyPrefixOf(kDefaultPartition), key_of(version));
    cache.Set(key_of(version) + "1", std::to_string(version));
    if (version > 200)
      cache.accessor.Write(cache.accessor.MakeKey(key_of(version - 200) + "1")).Remove();
  }
  EXPECT_EQ(cache.Get(key_of(0) + "1"), "");
  for (int version = 400; version < 600; ++version)
    EXPECT_EQ(cache.Get(key_of(version) + "1"), std::to_string(version));
  EXPECT_EQ(cache.control.Audit(), "");
}

TEST(Store, TheIndexFindsEverythingWhileItGrowsAndShrinks) {
  TestStore cache(32 * kMiB, 2);
  cache.Fill("k", 0, 200'000, 1);
  EXPECT_EQ(cache.CountHeld("k", 0, 200'000), 200'000);
  const Bytes grown = cache.store.Stats().index_bytes;
  for (int i = 1000; i < 200'000; ++i) {
    cache.accessor.Write(cache.accessor.MakeKey("k" + std::to_string(i))).Remove();
  }
  while (cache.control.Trim()) {
  }
  EXPECT_EQ(cache.CountHeld("k", 0, 200'000), 1000);
  EXPECT_LT(cache.store.Stats().index_bytes, grown / 3);
}

TEST(Store, AScanSeesEveryItemOnceThoughTheIndexGrows) {
  TestStore cache(32 * kMiB, 2);
  cache.Fill("old", 0, 5000, 1);
  std::multiset<std::string> seen;
  const ItemVisitor note = [&](const ItemView& item) {
    if (item.key().starts_with("old")) seen.emplace(item.key());
  };
  ScanCursor cursor;
  for (int added = 0; cache.store.Scan(cursor, note); added += 300) {
    cache.Fill("new", added, added + 300, 1);
  }
  EXPECT_EQ(seen.size(), 5000);
  EXPECT_EQ(std::set(seen.begin(), seen.end()).size(), 5000);
}

TEST(Store, ExpiredItemsGiveTheirMemoryBackUnread) {
  TestStore cache(8 * kMiB);
  for (int i = 0; i < 2000; ++i) {
    cache.Set("k" + std::to_string(i), "v", i % 2 == 0 ? kStart + 10 : kNeverExpires);
  }
  cache.control.FinishSweeps();
  cache.store.AdvanceClock(kStart + 9);
  EXPECT_EQ(cache.control.Sweep(SweepNeed::kRoutine).need, SweepNeed::kNone);
  cache.store.AdvanceClock(kStart + 10);
  while (cache.control.Sweep(SweepNeed::kRoutine).need != SweepNeed::kNone) {
  }
  EXPECT_EQ(cache.store.Stats().items, 1000);
  EXPECT_EQ(cache.store.Stats().reclaimed, 1000);
}

TEST(Store, AFewExpiredItemsAreFoundWithoutWalkingTheRest) {
  for (const int shards : {1, 4}) {
    TestStore cache(64 * kMiB, shards);
    for (int i = 0; i < 200'000; ++i) cache.Set("k" + std::to_string(i), "v", kStart + 86'400);
    cache.control.FinishSweeps();
    const uint64_t checked_before = cache.store.Stats().items_checked;
    for (Seconds second = 1; second <= 10; ++second) {
      for (int i = 0; i < 5; ++i)
        cache.Set(fmt::format("brief{}-{}", second, i), "v", kStart + second);
      // One item's life is cut short by a touch.
      cache.accessor.Write(cache.accessor.MakeKey("k" + std::to_string(second)))
          .SetExpiry(kStart + second);
      cache.store.AdvanceClock(kStart + second);
      while (cache.control.Sweep(SweepNeed::kRoutine).need != SweepNeed::kNone) {
      }
      ASSERT_EQ(cache.store.Stats().items, 200'000 - second);
    }
    EXPECT_LT(cache.store.Stats().items_checked - checked_before, 10'000);
  }
}

TEST(Store, ADelayedFlushCoversWhatIsWrittenMeanwhile) {
  TestStore cache(kMiB);
  cache.Set("before", "v");
  cache.store.FlushAll(kStart + 5);
  cache.Set("meanwhile", "v");
  EXPECT_TRUE(cache.Holds("before"));
  cache.store.AdvanceClock(kStart + 5);
  cache.Set("after", "v");
  EXPECT_EQ(cache.accessor.Peek(cache.accessor.MakeKey("before")).found(), Found::kFlushed);
  EXPECT_FALSE(cache.Holds("meanwhile"));
  EXPECT_TRUE(cache.Holds("after"));
}

TEST(Store, APartitionsFlushCoversItsKeysHoweverTheRoutesChange) {
  TestStore cache(kMiB);
  cache.Set("a:1", "v");
  cache.Set("other", "v");
  cache.Route(1, /*by_pass=*/true);
  ASSERT_EQ(cache.store.StatsOf(TestStore::kA).items, 0);
  cache.control.FlushPartition(TestStore::kA);
  cache.Route(0);
  EXPECT_FALSE(cache.Holds("a:1"));
  EXPECT_TRUE(cache.Holds("other"));
}

TEST(Store, ANewPartitionCostsAPassOnlyIfManyItemsCouldJoinIt) {
  for (const OrderKind order : {OrderKind::kRanked, OrderKind::kPartitioned}) {
    for (const int joining : {100, 10'000}) {
      TestStore cache(16 * kMiB, 2);
      cache.control.SetOrder(order);
      cache.Partition({{.partition = TestStore::kA}});
      for (int i = 0; i < 50'000; ++i) cache.Set("a:" + std::to_string(i), "v");
      for (int i = 0; i < joining; ++i) cache.Set("b:" + std::to_string(i), "v");
      const uint64_t checked_before = cache.store.Stats().items_checked;
      cache.Route(2);
      cache.control.FinishSweeps();
      EXPECT_EQ(cache.store.StatsOf(TestStore::kB).items, joining);
      EXPECT_EQ(cache.store.Stats().items_checked > checked_before, joining > 100);
      EXPECT_EQ(cache.control.Audit(), "");
    }
  }
}

TEST(Store, PinnedPagesOutliveTheirItem) {
  TestStore cache(kMiB);
  const std::string value = Pattern(5, 200'000);
  cache.Set("big", value);
  std::string read;
  PinnedPages rest;
  {
    const Hit hit = cache.accessor.Read(cache.accessor.MakeKey("big"));
    read.resize(hit->front_bytes());
    hit->CopyFront(read.data());
    rest = hit->PinRest();
  }
  cache.accessor.Write(cache.accessor.MakeKey("big")).Remove();
  cache.Fill("k", 0, 100, 50'000);
  for (auto run = rest.Next(); !run.empty(); run = rest.Next()) read += run;
  EXPECT_EQ(read, value);

  cache.store.FlushAll(kStart);
  cache.control.FinishSweeps();
  EXPECT_GT(cache.store.Stats().pages_in_use, 0);
  rest = {};
  EXPECT_EQ(cache.store.Stats().pages_in_use, 0);
}

TEST(Store, AFlushCoversRestoredItemsWhateverCasClientsGaveThem) {
  TestStore cache(kMiB);
  StoreImage(cache.store).SkipCasTo(5000);
  StoreImage(cache.store)
      .Restore(std::vector<RestoredItem>{{"first", {.cas = 9000}}, {"second", {.cas = 5500}}});
  cache.store.FlushAll(kStart);
  EXPECT_FALSE(cache.Holds("second"));
}

TEST(Store, RestoringIntoLessMemoryKeepsTheHottestWithTheirCas) {
  TestStore before(8 * kMiB, 2);
  before.Fill("k", 0, 6000, 1000);
  before.UseAll("k", 1000, 2000, 1000);
  TestStore after(2 * kMiB);
  StoreImage(after.store).SkipCasTo(before.store.next_cas());
  const auto cas = [](TestStore& cache, std::string_view key) {
    return cache.accessor.Peek(cache.accessor.MakeKey(key))->cas();
  };
  const uint64_t cas_before = cas(before, "k1500");
  const std::string value(1000, 'v');
  std::deque<std::string> keys;
  std::array<std::vector<RestoredItem>, HeatRanks::kCount> by_rank;
  StoreDrain(before.store).Run([&](const ItemView& item, size_t rank) {
    by_rank.at(rank).push_back({keys.emplace_back(item.key()),
                                {.value = {value}, .cas = item.cas()},
                                {.heat = item.heat()}});
  });
  for (const std::vector<RestoredItem>& items : by_rank) StoreImage(after.store).Restore(items);
  EXPECT_EQ(after.CountHeld("k", 1000, 2000), 1000);
  EXPECT_EQ(cas(after, "k1500"), cas_before);
  after.Set("new", "v");
  EXPECT_GE(cas(after, "new"), before.store.next_cas());
}

}  // namespace
}  // namespace sherwood::store
