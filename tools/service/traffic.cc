#include "tools/service/traffic.h"

#include <cmath>

#include "tools/workload/zipf.h"

namespace sherwood::tools {
namespace {

constexpr double kServiceRequestsPerSecond = 25;
// The table's percentages are of all requests, but its fan-outs show that only about this many of
// them query these ten backends at all. The others are left out.
constexpr double kQueryingPercent = 21;
constexpr double kRichPagePercent = 4.7;

// From half the mean to one and a half times it.
uint8_t DrawBatch(double mean, Random& random) {
  const double size = 1 + (mean - 1) * (0.5 + Uniform(random));
  return static_cast<uint8_t>(size + Uniform(random));
}

}  // namespace

// The limits were calibrated with the `shared` policy only: under each, its P99 is about 250 ms.
const std::array<BackendModel, kServiceBackends>& ServiceBackends() {
  static constexpr std::array<BackendModel, kServiceBackends> kBackends = {{
      {"b1", 14.7, 15.4, false, 30'000, 1.15, 8, 1.0, 17},
      {"b2", 4.5, 32.3, true, 50'000, 0.9, 6, 0.4, 0.4},
      {"b3", 4.5, 25.7, true, 50'000, 0.8, 12, 0.4, 0.4},
      {"b4", 20.0, 1.6, false, 25'000, 1.0, 8, 1.0, 1.0},
      {"b5", 19.0, 1.9, false, 20'000, 0.95, 10, 2.0, 28},
      {"b6", 4.7, 14.5, true, 20'000, 0.8, 10, 1.0, 10},
      {"b7", 10.8, 2.0, false, 20'000, 1.1, 15, 2.0, 36},
      {"b8", 15.5, 1.0, false, 20'000, 1.5, 15, 4.0, 100},
      {"b9", 3.4, 2.0, true, 20'000, 0.9, 15, 2.0, 2.0},
      {"b10", 0.7, 2.5, true, 100'000, 0.6, 25, 4.0, 4.0},
  }};
  return kBackends;
}

ServiceTraffic ServiceTraffic::Generate(double seconds, uint64_t seed) {
  std::vector<Zipf> popularity;
  for (const BackendModel& each : ServiceBackends()) {
    popularity.emplace_back(each.keys, each.zipf_alpha);
  }
  Random random(seed);
  ServiceTraffic traffic{.seed = seed};
  double at = 0;
  while ((at += Exponential(random) / kServiceRequestsPerSecond) < seconds) {
    Request& request = traffic.requests.emplace_back(Request{at});
    const bool is_rich = Uniform(random) * kQueryingPercent < kRichPagePercent;
    for (size_t i = 0; i < kServiceBackends; ++i) {
      const BackendModel& backend = ServiceBackends()[i];
      if (backend.rich_pages_only && !is_rich) continue;
      const double among = backend.rich_pages_only ? kRichPagePercent : kQueryingPercent;
      if (Uniform(random) * among >= backend.request_percent) continue;
      request.batches[i] = DrawBatch(backend.batch, random);
      for (int query = 0; query < request.batches[i]; ++query) {
        traffic.keys.push_back(static_cast<uint32_t>(popularity[i](random)));
      }
    }
  }
  return traffic;
}

}  // namespace sherwood::tools
