#include "tools/bench/controller_section.h"

#include <benchmark/benchmark.h>

#include <vector>

#include "base/user_error.h"
#include "tools/bench/curve_error.h"

namespace sherwood::tools {
namespace {

void CheckCurves(benchmark::State& state, const std::string& trace_path) {
  for ([[maybe_unused]] auto run : state) {
    try {
      const CurveError error = MeasureCurveError(trace_path, state.range(0) * kMiB);
      state.counters["mean_points"] = 100 * error.mean;
      state.counters["worst_points"] = 100 * error.worst;
    } catch (const UserError& error) {
      state.SkipWithError(error.what());
    }
  }
}

}  // namespace

void BenchController(std::span<const std::string> flags, std::span<const std::string> traces) {
  std::vector<std::string> words = {"sherwood-bench"};
  words.insert(words.end(), flags.begin(), flags.end());
  std::vector<char*> arguments(words.size());
  for (size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();
  auto count = static_cast<int>(arguments.size());
  benchmark::Initialize(&count, arguments.data());
  if (count > 1) throw UserError(std::string(arguments[1]) + " is no flag of Google Benchmark");
  for (const std::string& path : traces) {
    benchmark::RegisterBenchmark(("Curves/" + path).c_str(), CheckCurves, path)
        ->Arg(32)
        ->Arg(64)
        ->Iterations(1)
        ->Unit(benchmark::kSecond);
  }
  benchmark::RunSpecifiedBenchmarks();
}

}  // namespace sherwood::tools
