#include <gtest/gtest.h>

#include <atomic>
#include <random>
#include <thread>

#include "tests/store/test_store.h"

namespace sherwood::store {
namespace {

// Runs `work` on three threads, while this one does all that a controller can.
template <typename Work>
void RunBesideResizing(TestStore& cache, Bytes min_bytes, bool may_lose_items, Work work) {
  std::atomic<int> running = 3;
  std::vector<std::jthread> threads;
  for (int id = 0; id < 3; ++id) {
    threads.emplace_back([&, id] {
      Accessor accessor(cache.store);
      work(accessor, id);
      --running;
    });
  }
  std::mt19937 random(1);
  while (running > 0) {
    Quota quota{static_cast<PartitionId>(random() % 3), random() % min_bytes};
    if (random() % 4 == 0) quota.max_bytes = min_bytes / 2;
    cache.control.SetQuotas({&quota, 1}, 3);
    if (random() % 16 == 0) cache.Route(random() % 3, /*by_pass=*/random() % 2 == 0);
    if (random() % 32 == 0) cache.control.SetOrder(static_cast<OrderKind>(random() % 3));
    if (random() % 16 == 0) cache.control.SetLimit(min_bytes + random() % min_bytes);
    for (int i = 0; i < 8; ++i) cache.control.Sweep(SweepNeed::kRoutine);
    if (random() % 8 == 0) cache.control.ShrinkTo(quota.partition, min_bytes / 2);
    std::vector<std::vector<QueueReading>> readings(1);
    cache.control.ReadQueues({&quota.partition, 1}, readings);
    std::vector<AccessSample> samples;
    cache.control.SetSampledShare(SampleFeed::kBaseline, quota.partition, 0.1);
    cache.control.DrainSamples(SampleFeed::kBaseline, samples);
    if (may_lose_items && random() % 64 == 0) cache.control.FlushPartition(quota.partition);
    cache.control.SetBaselineHorizon(cache.control.clock().tick() * (random() % 101) / 100);
    cache.control.Trim();
    cache.store.Stats();
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
  EXPECT_EQ(cache.control.Audit(), "");
}

TEST(Concurrency, ReadersSeeOnlyWholeValuesThatWereStored) {
  TestStore cache(4 * kMiB, 4);
  std::atomic<int> hits = 0;
  RunBesideResizing(cache, 2 * kMiB, /*may_lose_items=*/true, [&](Accessor& accessor, int id) {
    std::mt19937 random(id);
    for (int i = 0; i < 30'000; ++i) {
      const std::string text = (random() % 2 == 0 ? "a:" : "b:") + std::to_string(random() % 400);
      const Key key = accessor.MakeKey(text);
      accessor.PrefetchItem(key);
      if (i % 5000 == 4999) cache.store.FlushAll(0);
      if (random() % 3 == 0) {
        const uint32_t seed = random();
        const std::string value = ValueFor(text, seed, 14);
        ASSERT_EQ(accessor.Write(key).Put({.value = {value}, .flags = seed}), PutResult::kStored);
        continue;
      }
      std::string value;
      uint32_t seed = 0;
      PinnedPages rest;
      {
        const Hit hit = accessor.Read(key);
        if (!hit) continue;
        ++hits;
        seed = hit->flags();
        value.resize(hit->front_bytes());
        hit->CopyFront(value.data());
        rest = hit->PinRest();
      }
      for (auto run = rest.Next(); !run.empty(); run = rest.Next()) value += run;
      ASSERT_TRUE(value == ValueFor(text, seed, 14));
    }
  });
  EXPECT_GT(hits, 5000);
  EXPECT_GT(cache.store.Stats().evictions, 0);
  EXPECT_GT(cache.store.Stats().items_moved, 0);
}

TEST(Concurrency, NoKeyIsMissedAndNoUpdateLostWhileTheIndexGrows) {
  constexpr int kRounds = 20'000;
  TestStore cache(64 * kMiB, 2);
  cache.Set("a:count", "0");
  RunBesideResizing(cache, 64 * kMiB, /*may_lose_items=*/false, [&](Accessor& accessor, int id) {
    const auto name = [id](int i) { return "b:" + std::to_string(i * 3 + id); };
    for (int i = 0; i < kRounds; ++i) {
      accessor.Write(accessor.MakeKey(name(i))).Put({.value = {"v"}});
      ASSERT_TRUE(accessor.Read(accessor.MakeKey(name(i / 2))));
      ASSERT_TRUE(accessor.Read(accessor.MakeKey("a:count")));
      Writer writer = accessor.Write(accessor.MakeKey("a:count"));
      // The padding makes it change class, and so be replaced, now and then.
      const std::string next = std::to_string(std::stoi(TestStore::ValueOf(*writer.item())) + 1);
      writer.Put({.value = {next, std::string(i % 20, ' ')}});
    }
  });
  EXPECT_EQ(std::stoi(*cache.Get("a:count")), 3 * kRounds);
}

TEST(Concurrency, NoKeyIsMissedWhileTheIndexShrinksAndReleasesItsBuckets) {
  constexpr int kStaying = 200;
  constexpr int kLeaving = 60'000;
  TestStore cache(32 * kMiB);
  cache.Fill("stays", 0, kStaying, 1);
  std::atomic<int> laps = 0;
  const auto read = [&](const std::stop_token& stop) {
    Accessor accessor(cache.store);
    for (; !stop.stop_requested(); ++laps) {
      for (int i = 0; i < kStaying; ++i)
        EXPECT_TRUE(accessor.Read(accessor.MakeKey("stays" + std::to_string(i))));
    }
  };
  const std::jthread first(read);
  const std::jthread second(read);
  while (laps == 0) std::this_thread::yield();
  for (int cycle = 0; cycle < 2; ++cycle) {
    cache.Fill("k", 0, kLeaving, 1);
    const Bytes grown = cache.store.Stats().index_bytes;
    for (int i = 0; i < kLeaving; ++i)
      cache.accessor.Write(cache.accessor.MakeKey("k" + std::to_string(i))).Remove();
    while (cache.control.Trim()) std::this_thread::yield();
    EXPECT_LT(cache.store.Stats().index_bytes, grown / 2);
  }
}

}  // namespace
}  // namespace sherwood::store
