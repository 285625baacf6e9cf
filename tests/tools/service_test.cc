#include <gtest/gtest.h>

#include <algorithm>

#include "tools/service/service_run.h"

namespace sherwood::tools {
namespace {

ServiceResult RunBriefly(const std::string& policy, std::string_view scenario, size_t length_s) {
  return RunService(ServiceTraffic::Generate(static_cast<double>(length_s), 1),
                    Scenario::Make(scenario, length_s, 1),
                    {{.memory_bytes = kServiceMemoryBytes / 2}, {.policy = policy}});
}

TEST(SimulatedService, HasTheBatchesAndFanOutsOfThePapersTable) {
  constexpr std::array kFanOuts = {5.6, 7.4, 7.4, 4.8, 4.9, 7.3, 5.3, 5.3, 7.5, 9.1};
  const ServiceTraffic traffic = ServiceTraffic::Generate(400, 1);
  for (size_t i = 0; i < kServiceBackends; ++i) {
    double requests = 0;
    double queries = 0;
    double backends = 0;
    for (const ServiceTraffic::Request& request : traffic.requests) {
      if (request.batches[i] == 0) continue;
      ++requests;
      queries += request.batches[i];
      backends += static_cast<double>(kServiceBackends - std::ranges::count(request.batches, 0));
    }
    EXPECT_NEAR(queries / requests / ServiceBackends()[i].batch, 1, 0.05) << i;
    EXPECT_NEAR(backends / requests / kFanOuts[i], 1, 0.15) << i;
  }
}

TEST(SimulatedService, GivesTheSameResultForTheSameSeed) {
  EXPECT_EQ(RunBriefly("adaptive", "random", 60).mean_p99_ms,
            RunBriefly("adaptive", "random", 60).mean_p99_ms);
}

TEST(SimulatedService, IgnoresTrafficBeyondTheEndOfTheScenario) {
  const ServiceResult result =
      RunService(ServiceTraffic::Generate(200, 1), Scenario::Make("spikes", 60, 1),
                 {{.memory_bytes = kServiceMemoryBytes / 2}, {.policy = "shared"}});
  EXPECT_EQ(result.mean_p99_ms, RunBriefly("shared", "spikes", 60).mean_p99_ms);
}

TEST(SimulatedService, AdaptiveMatchesRobinHoodWhileSeveralBackendsAreSlowAtOnce) {
  Scenario scenario;
  scenario.strain.assign(2400, {0.7, 0, 0, 0, 0.7, 0.7});
  const ServiceTraffic traffic = ServiceTraffic::Generate(2400, 1);
  const auto run = [&](const std::string& policy) {
    return RunService(traffic, scenario,
                      {{.memory_bytes = kServiceMemoryBytes}, {.policy = policy}});
  };
  const ServiceResult adaptive = run("adaptive");
  const ServiceResult robinhood = run("robinhood");
  EXPECT_LT(adaptive.mean_p99_ms, 1.03 * robinhood.mean_p99_ms);
  EXPECT_LT(adaptive.miss_ratio, robinhood.miss_ratio);
}

TEST(SimulatedService, PoliciesThatFollowRbcLowerTheTailOfASlowingBackend) {
  const ServiceResult shared = RunBriefly("shared", "quick-ramp", 500);
  EXPECT_GT(shared.over_goal_share, 0.7);
  for (const std::string policy : {"robinhood", "adaptive"}) {
    const ServiceResult result = RunBriefly(policy, "quick-ramp", 500);
    EXPECT_LT(result.mean_p99_ms, 0.8 * shared.mean_p99_ms) << policy;
    EXPECT_GT(result.observations.back().used_bytes[6],
              3 * shared.observations.back().used_bytes[6])
        << policy;
  }
}

}  // namespace
}  // namespace sherwood::tools
