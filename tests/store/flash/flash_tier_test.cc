#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <thread>

#include "tests/store/flash/test_flash.h"

namespace sherwood::store {
namespace {

using testing::HasSubstr;

class FlashTest : public testing::Test {
 protected:
  static constexpr size_t kValueBytes = 4000;

  explicit FlashTest(const FlashOptions& options = {}) : flash_(cache_, 32 * kMiB, options) {
    cache_.control.SetOrder(OrderKind::kRanked);
    cache_.Route(2);
  }

  static std::string ValueOf(int number) { return Pattern(number, kValueBytes); }

  // These work on the keys <prefix><from> up to, but not including, <prefix><to>.
  void Fill(const std::string& prefix, int from, int to) {
    for (int i = from; i < to; ++i) flash_.Set(prefix + std::to_string(i), ValueOf(i));
  }
  int CountRight(const std::string& prefix, int from, int to) {
    int right = 0;
    for (int i = from; i < to; ++i) {
      const std::optional<std::string> value = flash_.Get(prefix + std::to_string(i));
      EXPECT_TRUE(!value || value == ValueOf(i)) << i;
      right += value ? 1 : 0;
    }
    return right;
  }
  const FlashStats& stats() { return flash_.tier.Stats(); }
  EncodedStats StatsOf(PartitionId id) const { return cache_.store.StatsOf(id).encoded; }
  void TearDown() override { EXPECT_EQ(cache_.control.Audit(), ""); }

  TestStore cache_{4 * kMiB, 2};
  TestFlash flash_;
};

TEST_F(FlashTest, NothingIsEvictedWhileTheDiskHasRoom) {
  cache_.Fill("b:", 0, 10'000, 100);
  Fill("a:", 0, 6000);
  EXPECT_EQ(cache_.store.Stats().evictions, 0);
  EXPECT_EQ(CountRight("a:", 0, 6000), 6000);
  EXPECT_EQ(cache_.CountHeld("b:", 0, 10'000), 10'000);
  EXPECT_EQ(StatsOf(TestStore::kB).flash_items, 0);
  EXPECT_EQ(StatsOf(TestStore::kA).flash_bytes, stats().objects * kValueBytes);
  EXPECT_EQ(StatsOf(TestStore::kA).flash_hits, stats().objects);
}

TEST_F(FlashTest, OverwritesDoNotPushOutValuesWhileMostOfTheDiskIsDead) {
  for (int lap = 0; lap < 10; ++lap) {
    for (int i = 0; i < 2000; ++i) {
      Fill("b:", i, i + 1);
      if (i % 10 == 0) Fill("a:", lap * 200 + i / 10, lap * 200 + i / 10 + 1);
    }
  }
  EXPECT_GT(stats().rewrites, 0);
  EXPECT_EQ(stats().objects_evicted, 0);
  EXPECT_EQ(CountRight("a:", 0, 2000), 2000);
}

TEST_F(FlashTest, AFullDiskDropsTheOldestButThoseThatWereReadOften) {
  Fill("a:", 0, 3000);
  for (int read = 0; read < 3; ++read) {
    cache_.store.AdvanceClock(cache_.store.now() + 100);  // so that they do not come back to memory
    EXPECT_EQ(CountRight("a:", 100, 110), 10);
  }
  Fill("a:", 3000, 12'000);
  EXPECT_EQ(CountRight("a:", 0, 1000), 10);
  EXPECT_EQ(CountRight("a:", 5000, 12'000), 7000);
  EXPECT_EQ(StatsOf(TestStore::kA).flash_evictions, stats().objects_evicted);
}

TEST_F(FlashTest, AValueThatIsHotAgainReturnsToMemoryAndLeavesWithoutAWrite) {
  Fill("a:", 0, 1);
  Fill("b:", 0, 2000);
  flash_.Settle();
  ASSERT_TRUE(flash_.IsOnFlash("a:0"));
  EXPECT_EQ(CountRight("a:", 0, 1) + CountRight("a:", 0, 1), 2);
  EXPECT_FALSE(flash_.IsOnFlash("a:0"));
  Fill("b:", 2000, 5000);
  EXPECT_TRUE(flash_.IsOnFlash("a:0"));
  EXPECT_EQ(StatsOf(TestStore::kA).flash_writes, 1);
  EXPECT_EQ(CountRight("a:", 0, 1), 1);
}

TEST_F(FlashTest, AValueThatIsReadAllTheTimeIsNeverWritten) {
  Fill("a:", 0, 1);
  for (int i = 0; i < 5000; ++i) {
    Fill("b:", i, i + 1);
    ASSERT_EQ(cache_.Get("a:0"), ValueOf(0));
  }
  EXPECT_EQ(StatsOf(TestStore::kA).flash_writes, 0);
}

TEST_F(FlashTest, ALookupOfAValueThatIsNotLoadedHasNoEffect) {
  Fill("a:", 0, 2000);
  const Key key = cache_.accessor.MakeKey("a:0");
  EXPECT_EQ(cache_.accessor.Read(key).found(), Found::kOnFlash);
  EXPECT_EQ(cache_.accessor.Write(key, Needs::kValue).found(), Found::kOnFlash);
  EXPECT_EQ(cache_.store.traffic().hits + cache_.store.traffic().misses, 0);
  EXPECT_FALSE(cache_.accessor.Peek(key, Needs::kMetadata)->fetched());
  EXPECT_EQ(cache_.accessor.Read(key, Needs::kMetadata)->value_bytes(), kValueBytes);
}

TEST_F(FlashTest, AValueThatWasReplacedWhileItWasReadIsNotServed) {
  Fill("a:", 0, 2000);
  flash_.Load("a:0");
  flash_.Set("a:0", ValueOf(7));
  Fill("b:", 0, 2000);
  EXPECT_EQ(cache_.accessor.Read(cache_.accessor.MakeKey("a:0")).found(), Found::kOnFlash);
  EXPECT_EQ(flash_.Get("a:0"), ValueOf(7));
}

TEST_F(FlashTest, APartitionKeepsToItsCapAndLosesItsOldest) {
  cache_.control.SetEncodingRules(TestStore::kA, {.max_flash_bytes = 2 * kMiB});
  Fill("b:", 0, 1000);
  for (int i = 0; i < 5000; ++i) {
    Fill("a:", i, i + 1);
    ASSERT_LE(StatsOf(TestStore::kA).flash_bytes, 2 * kMiB);
  }
  EXPECT_GT(StatsOf(TestStore::kA).flash_bytes, 1.8 * kMiB);
  EXPECT_EQ(CountRight("a:", 0, 3000), 0);
  EXPECT_EQ(CountRight("a:", 3900, 5000), 1100);
  EXPECT_EQ(CountRight("b:", 0, 1000), 1000);
}

TEST_F(FlashTest, APartitionThatIsKeptOffFlashDoesNotPushOutOthersStubs) {
  cache_.control.SetEncodingRules(TestStore::kA, {.max_flash_bytes = 0});
  Fill("b:", 0, 3000);
  Fill("a:", 0, 5000);
  EXPECT_EQ(StatsOf(TestStore::kA).flash_writes, 0);
  EXPECT_GE(CountRight("b:", 0, 3000), 2900);
}

TEST_F(FlashTest, StubsTakeAtMostTwoThirdsOfTheMemory) {
  flash_.tier.set_min_value_bytes(300);
  const std::string key(200, 'k');
  for (int i = 0; i < 30'000; ++i) flash_.Set(key + std::to_string(i), std::string(300, 'v'));
  flash_.Settle();
  EXPECT_THAT(stats().stub_bytes.load(),
              testing::AllOf(testing::Gt(kMiB), testing::Le(4 * kMiB / 3 * 2)));
}

TEST_F(FlashTest, IdleValuesGoEarlyIfAsked) {
  flash_.tier.set_max_idle_seconds(10);
  Fill("a:", 0, 2);
  cache_.store.AdvanceClock(cache_.store.now() + 9);
  flash_.Settle();
  EXPECT_EQ(stats().objects, 0);
  EXPECT_EQ(CountRight("a:", 1, 2), 1);
  cache_.store.AdvanceClock(cache_.store.now() + 1);
  flash_.Settle();
  EXPECT_TRUE(flash_.IsOnFlash("a:0"));
  EXPECT_FALSE(flash_.IsOnFlash("a:1"));
}

// Each lap puts the same key at the same place, with a value of the same size.
TEST_F(FlashTest, AWriteThatWasLostNeverBringsBackAnOlderValue) {
  for (int lap = 0; lap < 4; ++lap) {
    flash_.faults.torn_writes = lap == 3 ? 1 : 0;
    for (int i = 0; i < 8000; ++i) flash_.Set("a:" + std::to_string(i), ValueOf(lap == 3 ? i : -i));
  }
  EXPECT_LT(CountRight("a:", 0, 8000), 6000);
  EXPECT_GT(stats().bad_checksums, 0);
  EXPECT_THAT(flash_.log, HasSubstr("a record is damaged"));
}

TEST_F(FlashTest, AFailedReadIsAMissAndRemovesTheItem) {
  Fill("a:", 0, 2000);
  flash_.faults.failed_reads = 1;
  EXPECT_EQ(flash_.Get("a:0"), std::nullopt);
  EXPECT_FALSE(cache_.Holds("a:0"));
  EXPECT_EQ(stats().read_errors, 1);
  EXPECT_EQ(stats().lost_values, 1);
  EXPECT_THAT(flash_.log, HasSubstr("a read failed: Input/output error"));
}

TEST_F(FlashTest, MemoryServesWhileWritesFailAndTheDiskIsTriedAgain) {
  flash_.faults.failed_writes = 1;
  Fill("a:", 0, 3000);
  EXPECT_EQ(CountRight("a:", 2500, 3000), 500);
  EXPECT_EQ(stats().disks_down, 1);
  EXPECT_THAT(flash_.log, HasSubstr("a write failed: No space left on device"));

  flash_.faults.failed_writes = 0;
  for (int i = 0; stats().objects == 0; ++i) {
    Fill("b:", i, i + 1);
    flash_.Settle();
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  EXPECT_EQ(stats().disks_down, 0);
}

TEST_F(FlashTest, ReadsOfADiskThatHangsEndAsMisses) {
  Fill("a:", 0, 2000);
  flash_.faults.reads_hang = true;
  EXPECT_EQ(flash_.Get("a:0"), std::nullopt);
  EXPECT_TRUE(flash_.StartLoad("a:1")->is_done());
  EXPECT_EQ(stats().slow_operations, 1);
  flash_.faults.reads_hang = false;
  flash_.reader->Poll();
  EXPECT_EQ(flash_.Get("a:2"), ValueOf(2));
}

TEST_F(FlashTest, StoresStopWaitingForADiskThatMakesNoProgress) {
  cache_.Fill("a:", 0, 1100, kValueBytes);
  RoomGate& gate = flash_.tier.gate();
  ASSERT_TRUE(gate.MustWait(TestStore::kA, kValueBytes));
  bool woken = false;
  gate.Await([&] { woken = true; });
  while (!woken) gate.Review(0);
  EXPECT_FALSE(gate.MustWait(TestStore::kA, kValueBytes));
  EXPECT_EQ(stats().is_behind, 1);
  flash_.Settle();
  EXPECT_EQ(stats().is_behind, 0);
}

TEST_F(FlashTest, SlowProgressEndsTheWaitingOnlyIfTheDiskIsTheCause) {
  cache_.Fill("a:", 0, 1100, kValueBytes);
  RoomGate& gate = flash_.tier.gate();
  const auto move_in_a_second = [&](Bytes bytes, Duration disk_wait) {
    gate.CountDiskWait(disk_wait);
    std::this_thread::sleep_for(std::chrono::seconds(1));
    gate.Review(bytes);
  };
  gate.Review(0);
  move_in_a_second(6 * kMiB, Duration(0.1));
  EXPECT_TRUE(gate.MustWait(TestStore::kA, kValueBytes));
  move_in_a_second(6 * kMiB, Duration(1));
  EXPECT_FALSE(gate.MustWait(TestStore::kA, kValueBytes));
}

TEST_F(FlashTest, LoadsThatNobodyUsesAreDroppedForOthers) {
  for (int i = 0; i < 20; ++i) flash_.Set("a:" + std::to_string(i), Pattern(i, 900'000));
  std::vector<std::shared_ptr<FlashLoad>> loads;
  for (int i = 0; i < 10; ++i) loads.push_back(flash_.StartLoad("a:" + std::to_string(i)));
  EXPECT_EQ(stats().objects_read, 4);  // of a budget of 4 MiB
  while (!std::ranges::all_of(loads, &FlashLoad::is_done)) flash_.reader->Poll();
  EXPECT_EQ(stats().objects_read, 10);
}

TEST_F(FlashTest, ALoadThatHasYieldedIsDroppedAtOnceAndTheNewestNeedNotQueue) {
  for (int i = 0; i < 24; ++i) flash_.Set("a:" + std::to_string(i), Pattern(i, 900'000));
  std::vector<std::shared_ptr<FlashLoad>> loads;
  for (int i = 0; i < 20; ++i) loads.push_back(flash_.StartLoad("a:" + std::to_string(i)));
  for (int i = 0; i < 2; ++i) loads[i]->Yield();
  for (int polls = 0; polls < 2; ++polls) flash_.reader->Poll();
  EXPECT_TRUE(loads[4]->is_done());
  EXPECT_TRUE(loads.back()->is_done());
}

TEST_F(FlashTest, APartitionAtItsMaximumMovesItsValuesToFlash) {
  cache_.control.SetQuotas({{Quota{.partition = TestStore::kA, .max_bytes = kMiB}}}, 3);
  Fill("b:", 0, 100);
  Fill("a:", 0, 3000);
  EXPECT_EQ(StatsOf(TestStore::kB).flash_items, 0);
  Fill("b:", 100, 3000);
  EXPECT_EQ(CountRight("a:", 0, 3000) + CountRight("a:", 0, 3000), 6000);
  EXPECT_EQ(CountRight("b:", 0, 3000), 3000);
  EXPECT_LE(cache_.store.StatsOf(TestStore::kA).used_bytes, kMiB);
  EXPECT_EQ(cache_.store.Stats().evictions, 0);
}

TEST_F(FlashTest, AFewLargeValuesReachFlashWhileSmallOnesChurn) {
  for (int i = 0; i < 300; ++i) {
    Fill("a:", i, i + 1);
    cache_.Fill("b:", i * 1000, (i + 1) * 1000, 100);
    flash_.Settle();
  }
  EXPECT_EQ(CountRight("a:", 0, 300), 300);
}

TEST_F(FlashTest, ALoweredLimitMovesValuesToFlash) {
  Fill("a:", 0, 900);
  flash_.Settle();
  cache_.control.SetLimit(2 * kMiB);
  for (int i = 0; i < 100; ++i) {
    flash_.Settle();
    cache_.control.Trim();
  }
  EXPECT_LE(cache_.store.Stats().used_bytes, 2 * kMiB);
  EXPECT_EQ(CountRight("a:", 0, 900), 900);
}

TEST_F(FlashTest, AnAgeOfZeroMovesValuesAtOnce) {
  flash_.tier.set_max_idle_seconds(0);
  Fill("a:", 0, 2);
  flash_.Settle();
  EXPECT_EQ(stats().objects, 2);
}

class FlashBudgetTest : public FlashTest {
 protected:
  FlashBudgetTest() : FlashTest({.daily_write_bytes = 24 * 5 * kMiB}) {}
};

TEST_F(FlashBudgetTest, WritesEndAtTheLimitAndWhatWasWrittenStays) {
  Fill("a:", 0, 6000);
  EXPECT_NEAR(static_cast<double>(stats().bytes_written) / kMiB, 5, 0.1);
  EXPECT_GT(stats().refused_writes, 0);
  EXPECT_EQ(CountRight("a:", 0, 1000), 1000);
}

}  // namespace
}  // namespace sherwood::store
