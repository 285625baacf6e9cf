// How long the controller takes for one round.

#include <benchmark/benchmark.h>

#include <random>

#include "controller/controller.h"

namespace sherwood::tools {
namespace {

// Between rounds, a full cache of 256 MiB takes about as many misses as trigger a round.
void Round(benchmark::State& state, const char* policy) {
  constexpr int kKeys = 800'000;
  const auto partitions = static_cast<int>(state.range(0));
  store::Store store({.memory_bytes = 256 * kMiB});
  controller::ControllerOptions options{.policy = policy, .interval = Duration::zero()};
  for (int i = 0; i < partitions; ++i) options.partitions.push_back({"p" + std::to_string(i)});
  controller::Controller controller(store, options, {});
  store::Accessor accessor(store);
  const std::string value(1000, 'v');
  std::mt19937 random(1);
  Instant now;
  const auto serve = [&](int requests) {
    for (int i = 0; i < requests; ++i) {
      // The lower of two draws, so that partitions differ in what memory earns them.
      const auto id = static_cast<int>(std::min(random() % kKeys, random() % kKeys));
      const std::string text =
          "p" + std::to_string(id / (kKeys / partitions)) + ":" + std::to_string(id);
      const Key key = accessor.MakeKey(text);
      if (!accessor.Read(key)) accessor.Write(key).Put({.value = {value}});
      if (i % 500 == 499) controller.Tick(now += std::chrono::milliseconds(1));
    }
  };
  serve(kKeys);
  for ([[maybe_unused]] auto round : state) {
    state.PauseTiming();
    serve(25'000);
    state.ResumeTiming();
    controller.Step(now);
  }
  state.counters["shadow_share"] =
      static_cast<double>(store.Stats().shadow_bytes + controller.MissCurves().memory_bytes) /
      static_cast<double>(store.limit_bytes());
}

void Sizes(benchmark::internal::Benchmark* benchmark) {
  benchmark->Arg(32)->Arg(10'000)->Iterations(40)->Unit(benchmark::kMillisecond);
}

BENCHMARK_CAPTURE(Round, lap, "lap")->Apply(Sizes);
BENCHMARK_CAPTURE(Round, adaptive, "adaptive")->Apply(Sizes);

}  // namespace
}  // namespace sherwood::tools
