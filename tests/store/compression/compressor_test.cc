#include "store/compression/compressor.h"

#include <gtest/gtest.h>

#include "store/store_image.h"
#include "tests/store/test_store.h"

namespace sherwood::store {
namespace {

class CompressorTest : public testing::Test {
 protected:
  static constexpr size_t kValueBytes = 800;

  CompressorTest() {
    cache_.control.SetOrder(OrderKind::kRanked);
    cache_.Partition({{TestStore::kA, 4 * kMiB}, {TestStore::kB, 4 * kMiB}});
  }

  void Work() {
    now_ = After(now_, Duration(1));
    while (compressor_.Work(is_on_, Effort::kFast, now_) == Duration(0)) continue;
    while (cache_.control.Trim()) continue;
  }
  // Lets all items cool.
  void Cool() {
    Work();
    cache_.store.AdvanceClock(cache_.store.now() + Compressor::kCoolingEpochs);
    Work();
  }

  void Fill(const std::string& prefix, int from, int to, uint64_t vocabulary = 1) {
    for (int i = from; i < to; ++i) {
      cache_.Set(prefix + std::to_string(i), Prose(vocabulary, i, kValueBytes));
      if (i % 200 == 199) Work();
    }
    Cool();
  }
  int CountRight(const std::string& prefix, int from, int to, uint64_t vocabulary = 1) {
    int right = 0;
    for (int i = from; i < to; ++i) {
      const Hit hit = cache_.accessor.Peek(cache_.accessor.MakeKey(prefix + std::to_string(i)));
      right += hit && TestStore::ValueOf(*hit) == Prose(vocabulary, i, kValueBytes) ? 1 : 0;
    }
    return right;
  }
  bool IsCompressed(std::string_view key) {
    return cache_.accessor.Peek(cache_.accessor.MakeKey(key), Needs::kMetadata)
        ->item()
        .is_encoded();
  }
  EncodedStats StatsOf(PartitionId id) const { return cache_.store.StatsOf(id).encoded; }
  auto Dictionaries() { return StoreImage(cache_.store).Dictionaries(); }
  void TearDown() override { EXPECT_EQ(cache_.control.Audit(), ""); }

  TestStore cache_{8 * kMiB, 2};
  Compressor compressor_{cache_.store};
  bool is_on_ = true;
  Instant now_{};
};

TEST_F(CompressorTest, HoldsSeveralTimesTheItemsAndCountsTheDictionaryAgainstTheLimit) {
  Fill("a:", 0, 25'000);
  EXPECT_EQ(CountRight("a:", 0, 25'000), 25'000);
  const StoreStats stats = cache_.store.Stats();
  EXPECT_GT(stats.dictionary_bytes, 0);
  EXPECT_LE((stats.pages_in_use + stats.free_pages) * kPageBytes + stats.dictionary_bytes,
            8 * kMiB);
}

TEST_F(CompressorTest, ChangesNothingThatAClientSees) {
  const Key key = cache_.accessor.MakeKey("a:marked");
  const std::string value = Prose(1, 1, 100'000);
  cache_.accessor.Write(key).Put({.value = {value}, .flags = 7, .expiry = 5000, .stale = true});
  const auto seen = [&] {
    const Hit hit = cache_.accessor.Peek(key);
    return std::tuple(TestStore::ValueOf(*hit), hit->flags(), hit->cas(), hit->expiry(),
                      hit->stale(), hit->fetched(), hit->stamp(), hit->footprint());
  };
  const auto before = seen();
  Fill("a:", 0, 1000);
  ASSERT_TRUE(IsCompressed("a:marked"));
  EXPECT_EQ(seen(), before);
  cache_.accessor.Write(key).SetCas(77);
  EXPECT_EQ(TestStore::ValueOf(*cache_.accessor.Write(key, Needs::kValue).item()), value);
  EXPECT_EQ(cache_.accessor.Peek(key)->cas(), 77);
}

TEST_F(CompressorTest, AHotItemBecomesPlainAndStaysSoUntilItCools) {
  Fill("a:", 0, 1000);
  ASSERT_TRUE(IsCompressed("a:5"));
  for (int i = 0; i < 500; ++i) cache_.Get("a:5");
  for (int second = 0; second < 20; ++second) {
    cache_.store.AdvanceClock(cache_.store.now() + 1);
    cache_.Get("a:5");
    Work();
    ASSERT_FALSE(IsCompressed("a:5"));
  }
  Cool();
  EXPECT_TRUE(IsCompressed("a:5"));
}

TEST_F(CompressorTest, LeavesAPartitionOfNoiseAlone) {
  for (int i = 0; i < 3000; ++i) cache_.Set("b:" + std::to_string(i), Noise(i, kValueBytes));
  Fill("a:", 0, 1000);
  EXPECT_EQ(StatsOf(TestStore::kB).compressed_items, 0);
  for (const auto& [id, entry] : Dictionaries()) EXPECT_EQ(entry.partition, TestStore::kA);
  EXPECT_LT(EstimateSavedShare(cache_.store, TestStore::kB), 0.05);
  EXPECT_GT(EstimateSavedShare(cache_.store, TestStore::kA), 0.6);
}

TEST_F(CompressorTest, TrainsAnewWhenTheValuesChangeAndKeepsTheOldDictionaryForItsItems) {
  Fill("a:old", 0, 15'000);
  const EncodedStats before = StatsOf(TestStore::kA);
  const auto old_dictionaries = Dictionaries();
  Fill("a:new", 0, 6000, 2);
  const EncodedStats between = StatsOf(TestStore::kA);
  Fill("a:new", 6000, 8000, 2);
  EXPECT_LT((StatsOf(TestStore::kA).compressed_bytes - between.compressed_bytes) / 2000,
            before.compressed_bytes / 15'000 * 5 / 4);
  EXPECT_EQ(CountRight("a:old", 0, 15'000) + CountRight("a:new", 0, 8000, 2), 23'000);

  for (int i = 0; i < 15'000; ++i)
    cache_.accessor.Write(cache_.accessor.MakeKey("a:old" + std::to_string(i))).Remove();
  Fill("a:new", 0, 6000, 2);
  for (const auto& [id, entry] : old_dictionaries) EXPECT_EQ(entry.dictionary.use_count(), 1);
}

TEST_F(CompressorTest, AFlushTakesOnlyItsPartitionsDictionaries) {
  Fill("a:", 0, 1000);
  Fill("b:", 0, 1000);
  cache_.control.FlushPartition(TestStore::kA);
  cache_.control.FinishSweeps();
  Work();
  ASSERT_FALSE(Dictionaries().empty());
  for (const auto& [id, entry] : Dictionaries()) EXPECT_EQ(entry.partition, TestStore::kB);
  cache_.store.FlushAll(0);
  cache_.control.FinishSweeps();
  Work();
  EXPECT_EQ(cache_.store.dictionary_bytes(), 0);
}

TEST_F(CompressorTest, ADictionaryGoesWhenItsPartitionIsSplit) {
  Fill("c:", 0, 1000);
  Fill("z:", 0, 1000);
  const auto shared = Dictionaries();
  cache_.Partition({{1, kMiB}, {2, kMiB}, {3, kMiB}});
  Cool();
  Cool();
  for (const auto& [id, entry] : shared) EXPECT_EQ(entry.dictionary.use_count(), 1);
  EXPECT_EQ(StatsOf(3).compressed_items + StatsOf(kDefaultPartition).compressed_items, 2000);
  EXPECT_EQ(CountRight("c:", 0, 1000) + CountRight("z:", 0, 1000), 2000);
}

TEST_F(CompressorTest, APartitionsOwnSettingWinsAndTurningItOffExpandsItsItems) {
  is_on_ = false;
  cache_.control.SetEncodingRules(TestStore::kA, {.compress = true});
  Fill("a:", 0, 1000);
  Fill("b:", 0, 1000);
  EXPECT_EQ(StatsOf(TestStore::kA).compressed_items, 1000);
  EXPECT_EQ(StatsOf(TestStore::kB).compressed_items, 0);

  is_on_ = true;
  cache_.control.SetEncodingRules(TestStore::kA, {.compress = false});
  Cool();
  EXPECT_EQ(StatsOf(TestStore::kA).compressed_items, 0);
  EXPECT_EQ(StatsOf(TestStore::kB).compressed_items, 1000);
  EXPECT_EQ(CountRight("a:", 0, 1000), 1000);
}

}  // namespace
}  // namespace sherwood::store
