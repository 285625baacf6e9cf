// sherwood-bench [--benchmark_filter=REGEX] [TRACE...]
//
// Times the controller's rounds, and checks the sampled miss curves against each trace.

#include <benchmark/benchmark.h>

#include <span>

#include "partition/refusal.h"
#include "tools/bench/curve_error.h"

namespace sherwood {
namespace {

void CheckCurves(benchmark::State& state, const std::string& trace_path) {
  for ([[maybe_unused]] auto run : state) {
    try {
      const CurveError error = MeasureCurveError(trace_path, state.range(0) * kMiB);
      state.counters["mean_points"] = 100 * error.mean;
      state.counters["worst_points"] = 100 * error.worst;
    } catch (const Refusal& refusal) {
      state.SkipWithError(refusal.what());
    }
  }
}

}  // namespace
}  // namespace sherwood

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  for (const std::string path : std::span(argv, argc).subspan(1)) {
    benchmark::RegisterBenchmark(("Curves/" + path).c_str(), sherwood::CheckCurves, path)
        ->Arg(32)
        ->Arg(64)
        ->Iterations(1)
        ->Unit(benchmark::kSecond);
  }
  benchmark::RunSpecifiedBenchmarks();
}
