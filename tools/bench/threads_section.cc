// The store alone, with no sockets: what more threads get out of it.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <span>
#include <thread>

#include "partition/router.h"
#include "store/store_control.h"
#include "tools/bench/contest.h"
#include "tools/cli/cores.h"

namespace sherwood::tools {
namespace {

// Works in batches as a session does, and returns operations per second.
double WorkOnStore(store::Store& store, const RequestMix& mix, uint64_t seed,
                   std::chrono::duration<double> duration) {
  struct Operation {
    std::array<char, RequestMix::kKeyBytes> text;
    Key key;
    bool is_set;
  };
  store::Accessor accessor(store);
  RequestDrawer drawer(mix, seed);
  std::string value(mix.value_bytes, 'v');
  std::array<Operation, 32> batch{};
  const auto start = std::chrono::steady_clock::now();
  for (double done = batch.size();; done += batch.size()) {
    for (Operation& operation : batch) {
      const RequestDrawer::Draw draw = drawer.Next();
      draw.key.copy(operation.text.data(), operation.text.size());
      operation.key = accessor.MakeKey({operation.text.data(), operation.text.size()});
      operation.is_set = draw.is_set;
      accessor.PrefetchBucket(operation.key);
    }
    for (const Operation& operation : batch) accessor.PrefetchItem(operation.key);
    for (const Operation& operation : batch) {
      if (operation.is_set) {
        accessor.Write(operation.key).Put({.value = {value}});
      } else if (const store::Hit hit = accessor.Read(operation.key)) {
        hit->CopyValue(value.data());
      }
    }
    const auto now = std::chrono::steady_clock::now();
    store.AdvanceClock(static_cast<Seconds>(now.time_since_epoch() / std::chrono::seconds(1)));
    const std::chrono::duration<double> took = now - start;
    if (took >= duration) return done / took.count();
  }
}

class ThreadedStore {
 public:
  ThreadedStore(const BenchSetup& setup, int threads)
      : setup_(setup), store_({.memory_bytes = kStoreBytes, .threads = threads}) {
    control_.SetOrder(store::OrderKind::kRanked);
  }

  void Fill(uint64_t keys) {
    store::Accessor accessor(store_);
    const RequestMix mix;
    RequestDrawer drawer(mix, 0);
    const std::string value(mix.value_bytes, 'v');
    for (uint64_t i = 0; i < keys; ++i) {
      accessor.Write(accessor.MakeKey(drawer.Key(i))).Put({.value = {value}});
    }
  }

  // Makes a partition of each prefix, with a minimum and a maximum.
  void BoundPartitions() {
    const int count = RequestMix().prefixes;
    auto router = std::make_shared<partition::Router>(':');
    std::vector<store::Quota> quotas;
    for (int i = 0; i < count; ++i) {
      const auto id = static_cast<PartitionId>(i + 1);
      router->Add(id, {.prefixes = {RequestMix::Prefix(i) + ":"}});
      quotas.push_back(
          {.partition = id, .min_bytes = kStoreBytes / 10, .max_bytes = kStoreBytes * 3 / 10});
    }
    control_.SetQuotas(quotas, quotas.size());
    control_.SetRouter(std::move(router));
    control_.FinishSweeps();
  }

  // Averages two cores, because cores differ in speed, especially virtual ones.
  double MeanRateOfOne(const RequestMix& mix, std::span<const int> cores) {
    return (Rate(mix, cores.first(1)) + Rate(mix, cores.last(1))) / 2;
  }

  // With a thread on each of the cores.
  double Rate(RequestMix mix, std::span<const int> cores) {
    constexpr uint64_t kNewKeysPerThread = 20'000'000;
    std::atomic<double> rate = 0;
    std::vector<std::jthread> threads;
    for (size_t i = 0; i < cores.size(); ++i) {
      const OnCores core(cores.subspan(i, 1));
      const uint64_t seed = ++runs_;
      if (mix.first_new_key) mix.first_new_key = seed * kNewKeysPerThread;
      threads.emplace_back(
          [&, mix, seed] { rate += WorkOnStore(store_, mix, seed, setup_.run_time / 2); });
    }
    threads.clear();
    return rate;
  }

 private:
  static constexpr Bytes kStoreBytes = 256 * kMiB;

  const BenchSetup& setup_;
  store::Store store_;
  store::StoreControl control_{store_};
  uint64_t runs_ = 0;
};

void CompareThreads(const BenchSetup& setup, BenchReport& report, int threads) {
  ThreadedStore store(setup, threads);
  const auto cores = std::span(setup.cores).first(threads);
  const auto compare = [&](const char* name, const RequestMix& mix, std::optional<double> target) {
    report.Add(Alternate(
        setup.rounds,
        {.name = fmt::format("{} threads, {}", threads, name),
         .against = "1 thread",
         .min_ratio = threads == 2 ? target : std::nullopt},
        [&] { return store.Rate(mix, cores); }, [&] { return store.MeanRateOfOne(mix, cores); }));
  };
  store.Fill(RequestMix().keys);
  compare("get", {}, 1.8);
  compare("get of one hot key", {.keys = 1}, 1.8);
  compare("10% sets", {.set_share = 0.1}, 1.8);
  compare("Zipf 0.99, 1% sets", {.zipf_alpha = 0.99, .set_share = 0.01}, {});
  compare("set", {.set_share = 1}, {});
  store.Fill(2 * RequestMix().keys);
  compare("set that evicts", {.set_share = 1, .first_new_key = 0}, 1.6);
  store.BoundPartitions();
  compare("the same with bounds", {.set_share = 1, .first_new_key = 0}, 1.6);
}

}  // namespace

void BenchThreads(const BenchSetup& setup, BenchReport& report) {
  CompareThreads(setup, report, 2);
  if (setup.cores.size() > 2) CompareThreads(setup, report, static_cast<int>(setup.cores.size()));
}

}  // namespace sherwood::tools
