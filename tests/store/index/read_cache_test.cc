#include "store/index/read_cache.h"

#include <gtest/gtest.h>

#include <atomic>
#include <functional>
#include <random>
#include <thread>

#include "tests/store/test_store.h"

namespace sherwood::store {
namespace {

constexpr int kReadsToGetHot = 300;

// Where the key's bytes lie: in the arena for an accessor that has no copy.
const char* PlaceOf(Accessor& accessor, std::string_view key) {
  const Hit hit = accessor.Peek(accessor.MakeKey(key));
  return hit ? hit->item().stored_key().suffix.data() : nullptr;
}

bool IsCopied(TestStore& cache, std::string_view key) {
  Accessor stranger(cache.store);
  return PlaceOf(cache.accessor, key) != PlaceOf(stranger, key);
}

void MakeHot(TestStore& cache, std::string_view key) {
  for (int i = 0; i < kReadsToGetHot; ++i) cache.Get(key);
  ASSERT_TRUE(IsCopied(cache, key));
}

// All that a client can learn of a key.
std::string Describe(Accessor& accessor, std::string_view key) {
  const Hit hit = accessor.Peek(accessor.MakeKey(key));
  if (!hit) return "miss";
  std::string text = TestStore::ValueOf(*hit);
  for (const uint64_t field : std::initializer_list<uint64_t>{
           hit->flags(), hit->cas(), hit->expiry(), hit->partition(), hit->size_class(),
           hit->footprint(), hit->fetched(), hit->stale(), hit->token_sent(),
           accessor.store().IdleSeconds(*hit)}) {
    text += " " + std::to_string(field);
  }
  return text;
}

TEST(ReadCache, AHotKeyIsReadWhileItsBucketIsLocked) {
  TestStore cache(4 * kMiB);
  for (const size_t bytes : {0, 100, 3000, 15'000}) {
    const std::string value = Pattern(1, bytes);
    cache.Set("hot", value);
    ASSERT_NO_FATAL_FAILURE(MakeHot(cache, "hot"));
    Accessor other(cache.store);
    const Hit lock = other.Peek(other.MakeKey("hot"));
    EXPECT_EQ(cache.Get("hot"), value);
    EXPECT_EQ(cache.accessor.WouldMiss(cache.accessor.MakeKey("hot")), std::nullopt);
  }
}

TEST(ReadCache, EveryChangeShowsAtOnce) {
  TestStore cache(4 * kMiB);
  Accessor other(cache.store);
  const auto write = [&] { return other.Write(other.MakeKey("a:hot")); };
  const std::vector<std::function<void()>> changes = {
      [&] { write().Put({.value = {"new"}, .flags = 1}); },
      [&] { write().Put({.value = {Pattern(2, 5000)}}); },
      [&] { write().Remove(); },
      [&] { write().SetExpiry(cache.store.now() + 9); },
      [&] { write().SetMarks(true, true); },
      [&] { write().SetCas(0); },
      [&] { write().SetCas(77); },
      [&] { cache.store.FlushAll(0); },
      [&] { cache.store.FlushAll(0), cache.control.FinishSweeps(); },
      [&] { cache.control.FlushPartition(TestStore::kA); },
      [&] { cache.control.ShrinkTo(TestStore::kA, 0); },
      [&] { cache.store.AdvanceClock(cache.store.now() + 1); },
      [&] { cache.store.AdvanceClock(cache.store.now() + 5); },
      [&] { cache.Route(0), cache.control.FinishSweeps(); },
  };
  cache.Partition({{TestStore::kA, kMiB}});
  for (size_t i = 0; i < changes.size(); ++i) {
    SCOPED_TRACE(i);
    cache.Set("a:hot", "old", cache.store.now() + 5);
    MakeHot(cache, "a:hot");
    const std::string before = Describe(cache.accessor, "a:hot");
    EXPECT_EQ(before, Describe(other, "a:hot"));
    changes[i]();
    const bool would_miss = cache.accessor.WouldMiss(other.MakeKey("a:hot")).has_value();
    const std::string after = Describe(cache.accessor, "a:hot");
    EXPECT_NE(after, before);
    EXPECT_EQ(after, Describe(other, "a:hot"));
    EXPECT_EQ(would_miss, after == "miss");
  }
}

TEST(ReadCache, ReadsOfACopyAreCountedAndKeepItsItemFromEviction) {
  TestStore cache(kMiB);
  cache.control.SetOrder(OrderKind::kShared);
  cache.Set("hot", "v");
  MakeHot(cache, "hot");
  constexpr int kRounds = 400;
  for (int round = 0; round < kRounds; ++round) {
    // Items that are read too, so that the protected segment goes round.
    for (int reads = 0; reads < 2; ++reads) cache.UseAll("k", round * 50, round * 50 + 50, 1000);
    ASSERT_EQ(cache.Get("hot"), "v") << round;
  }
  EXPECT_EQ(cache.store.StatsOf(kDefaultPartition).hits, kReadsToGetHot + kRounds * 51);
}

TEST(ReadCache, WritesToOtherKeysLeaveACopyAlone) {
  TestStore cache(16 * kMiB);
  cache.Set("hot", "v");
  MakeHot(cache, "hot");
  for (int pass = 0; pass < 2; ++pass) cache.Fill("k", 0, 5000, 10);
  EXPECT_TRUE(IsCopied(cache, "hot"));
}

TEST(ReadCache, AValueInWholePagesIsNotCopied) {
  TestStore cache(4 * kMiB);
  const std::string value = Pattern(1, 40'000);
  cache.Set("hot", value);
  for (int i = 0; i < kReadsToGetHot; ++i) ASSERT_EQ(cache.Get("hot"), value);
  EXPECT_FALSE(IsCopied(cache, "hot"));
}

TEST(ReadCache, CopiesStayWithinTheirBudget) {
  TestStore cache(4 * kMiB);
  cache.Set("hot", Pattern(1, 15'000));
  const Hit hit = cache.accessor.Peek(cache.accessor.MakeKey("hot"));
  const CopyVersions stamps;
  const KeyPrefixes prefixes;
  ReadCache copies(prefixes);
  for (uint64_t hash = 1; hash < 200; ++hash) {
    copies.Keep(hash, *hit, stamps.For(hash), 0, 1);
    EXPECT_NE(copies.Find({"hot", hash}, 1), nullptr);
    EXPECT_EQ(copies.Find({"same hash", hash}, 1), nullptr);
    EXPECT_LE(copies.bytes(), ReadCache::kMaxBytes);
  }
}

TEST(Concurrency, AHotKeyNeverShowsAValueThatWasReplacedOrFlushed) {
  constexpr uint32_t kVersions = 1500;
  TestStore cache(2 * kMiB, 2);
  std::atomic<uint32_t> oldest_allowed = 0;
  std::atomic<int> hits = 0;
  const auto read = [&] {
    Accessor accessor(cache.store);
    const Key key = accessor.MakeKey("a:hot");
    for (uint32_t oldest = 0; oldest < kVersions; std::this_thread::yield()) {
      for (int i = 0; i < 40; ++i) {
        oldest = oldest_allowed;
        const Hit hit = accessor.Read(key);
        if (!hit) continue;
        hits.fetch_add(1, std::memory_order_relaxed);
        EXPECT_GE(hit->flags(), oldest);
        EXPECT_TRUE(TestStore::ValueOf(*hit) == ValueFor("a:hot", hit->flags(), 10));
      }
    }
  };
  const std::jthread first(read);
  const std::jthread second(read);
  std::mt19937 random(1);
  for (uint32_t version = 1; version <= kVersions; ++version) {
    if (random() % 8 == 0) {
      cache.store.FlushAll(0);
      if (random() % 2 == 0) cache.control.FinishSweeps();
      oldest_allowed = version;
    }
    const std::string value = ValueFor("a:hot", version, 10);
    cache.accessor.Write(cache.accessor.MakeKey("a:hot")).Put({.value = {value}, .flags = version});
    const int before = hits;
    oldest_allowed = version;
    // These evict, and move items as their size changes.
    const int from = static_cast<int>(version) * 40;
    cache.Fill("k", from, from + 40, 500 << (version / 8 % 5));
    while (version < kVersions && hits < before + 20 && cache.Holds("a:hot")) {
      std::this_thread::yield();
    }
  }
  EXPECT_GT(hits, kVersions);
  EXPECT_GT(cache.store.Stats().evictions, 0);
}

}  // namespace
}  // namespace sherwood::store
