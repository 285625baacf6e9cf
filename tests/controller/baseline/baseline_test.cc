#include <gtest/gtest.h>

#include <map>

#include "store/store_image.h"
#include "tests/controller/exact_lru.h"
#include "tests/controller/rig.h"

namespace sherwood::controller {
namespace {

class BaselineUnder : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Policies, BaselineUnder, testing::Values("adaptive", "static"));

// Three backends of unlike sizes and rates. One has short lives, and one has deletes.
TEST_P(BaselineUnder, EachPartitionIsWithinTwoPointsOfAnExactLru) {
  constexpr Bytes kMemory = 32 * kMiB;
  Rig rig(
      kMemory,
      {.policy = GetParam(), .partitions = {{.name = "row"}, {.name = "page"}, {.name = "brief"}}},
      2);
  ExactLru exact(kMemory / 50 * 49);
  std::multimap<Seconds, std::string> expiries;
  std::map<std::string, double> exact_misses;
  const auto read = [&](const std::string& name, int number, size_t bytes, Seconds expiry) {
    const std::string key = name + ":" + std::to_string(number);
    rig.Pass();
    if (!rig.Get(key)) rig.Set(key, std::string(bytes, 'v'), expiry);
    if (exact.Put(key, bytes)) return;
    ++exact_misses[name];
    if (expiry != kNeverExpires) expiries.emplace(expiry, key);
  };
  for (int i = 1; i <= 400'000; ++i) {
    read("row", rig.Popular(300'000), 600, kNeverExpires);
    if (i % 20 == 0) read("page", rig.Popular(2000), 10'000, kNeverExpires);
    if (i % 4 == 0) read("brief", rig.Popular(20'000), 1500, rig.store.now() + 2);
    if (i % 10 == 0) {
      const std::string key = "row:" + std::to_string(rig.Popular(300'000));
      if (store::Writer writer = rig.accessor.Write(rig.accessor.MakeKey(key)); writer.item()) {
        writer.Remove();
      } else {
        writer.CountAbsentRemove();
      }
      exact.Remove(key);
    }
    if (i % 20'000 != 0) continue;
    rig.store.AdvanceClock(rig.store.now() + 1);
    while (!expiries.empty() && expiries.begin()->first <= rig.store.now())
      exact.Remove(expiries.extract(expiries.begin()).mapped());
  }
  rig.Wait(Duration(0.1));
  for (const auto& [name, misses] : exact_misses) {
    const PartitionReport report = rig.Report(name);
    const auto reads = static_cast<double>(report.stats.hits + report.stats.misses);
    EXPECT_NEAR(static_cast<double>(report.baseline_misses) / reads, misses / reads, 0.02) << name;
  }
}

TEST(Baseline, MissesAllOfALoopAndTellsTheMemoryThatWouldNot) {
  Rig rig(8 * kMiB, {});
  uint64_t before = 0;
  for (int i = 0; i < 200'000; ++i) {
    rig.Request(std::to_string(i % 12'288), 970);
    if (i % 1000 != 0) continue;
    const uint64_t misses = rig.Report("default").baseline_misses;
    ASSERT_GE(misses, std::exchange(before, misses));
  }
  EXPECT_NEAR(before, 200'000, 6000);
  EXPECT_NEAR(rig.controller.Report(rig.now).matching_memory_bytes, 12 * kMiB, kMiB);
}

TEST(Baseline, AFlushEmptiesItToo) {
  for (const bool all : {false, true}) {
    Rig rig(8 * kMiB, {.partitions = {{.name = "a"}}});
    for (int lap = 0; lap < 3; ++lap) {
      for (int i = 0; i < 4000; ++i) rig.Request("a:" + std::to_string(i), 100);
      rig.Wait(Duration(0.1));
      all ? rig.store.FlushAll(0) : rig.controller.FlushPartition("a");
      rig.Wait(Duration(0.1));
    }
    EXPECT_EQ(rig.Report("a").baseline_misses, 12'000);
  }
}

TEST(Baseline, RestoredItemsGiveWayToNewOnesAsInAnLru) {
  Rig rig(8 * kMiB, {});
  const std::string value(970, 'v');
  for (int i = 0; i < 7800; ++i) {
    const std::string key = "old" + std::to_string(i);
    const store::RestoredItem item{key, {.value = {value}}};
    store::StoreImage(rig.store).Restore({&item, 1});
  }
  rig.controller.FinishRestore();
  for (int lap = 0; lap < 8; ++lap) {
    for (int i = 0; i < 4000; ++i) rig.Request(std::to_string(i), 970);
  }
  EXPECT_GT(rig.CountHeld("", 0, 4000), 3900);
  EXPECT_EQ(rig.CountHeld("old", 4800, 7800), 3000);
}

}  // namespace

}  // namespace sherwood::controller
