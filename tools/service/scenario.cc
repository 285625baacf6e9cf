#include "tools/service/scenario.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "base/formatting.h"
#include "base/user_error.h"
#include "tools/workload/zipf.h"

namespace sherwood::tools {
namespace {

// The paper's backends 6, 1, 5 and 8, and its backend 7.
constexpr std::array<size_t, 4> kSpikingBackends = {5, 0, 4, 7};
constexpr size_t kRampingBackend = 6;

// From 0 at the end of the warm-up to 1 at the end of the run.
double JudgedShare(const Scenario& scenario, size_t second) {
  const double share = static_cast<double>(second) / static_cast<double>(scenario.strain.size());
  return (share - kServiceWarmupShare) / (1 - kServiceWarmupShare);
}

// Each has a quarter of the time: it rises for 45% of that, holds for 10% and falls again.
void AddSpikes(Scenario& scenario, Random& /*random*/) {
  for (size_t second = 0; second < scenario.strain.size(); ++second) {
    for (size_t spike = 0; spike < kSpikingBackends.size(); ++spike) {
      const double phase = JudgedShare(scenario, second) * 4 - static_cast<double>(spike);
      scenario.strain[second][kSpikingBackends[spike]] =
          std::clamp((0.5 - std::abs(phase - 0.5)) / 0.45, 0.0, 1.0);
    }
  }
}

template <int kSpeed>
void AddRamp(Scenario& scenario, Random& /*random*/) {
  for (size_t second = 0; second < scenario.strain.size(); ++second) {
    scenario.strain[second][kRampingBackend] =
        std::clamp(JudgedShare(scenario, second) * kSpeed, 0.0, 1.0);
  }
}

void AddRandomLimits(Scenario& scenario, Random& random) {
  constexpr size_t kStepSeconds = 20;
  constexpr double kStrainStep = 0.05;
  for (size_t second = 1; second < scenario.strain.size(); ++second) {
    scenario.strain[second] = scenario.strain[second - 1];
    if (second % kStepSeconds != 0) continue;
    for (const size_t backend : kSpikingBackends) {
      double& strain = scenario.strain[second][backend];
      strain = std::clamp(strain + (Uniform(random) < 0.5 ? kStrainStep : -kStrainStep), 0.0, 1.0);
    }
  }
}

// Slow enough to hold the tail between the spikes, yet within the goal.
void AddUncacheable(Scenario& scenario, Random& random) {
  constexpr double kSteadyStrain = 0.2;
  AddSpikes(scenario, random);
  scenario.uncacheable = kRampingBackend;
  for (auto& second : scenario.strain) second[kRampingBackend] = kSteadyStrain;
}

struct ScenarioKind {
  std::string_view name;
  void (*add)(Scenario&, Random&);
  size_t default_seconds;
};

// The paper's spikes take four hours. The others have an hour after the warm-up, about as long as
// its ramps. Random limits move at the paper's pace in a run of any length.
constexpr size_t kSpikesSeconds = 14'400;
constexpr size_t kShortRunSeconds = 4800;

constexpr std::array kScenarioKinds = {
    ScenarioKind{"spikes", AddSpikes, kSpikesSeconds},
    ScenarioKind{"slow-ramp", AddRamp<2>, kShortRunSeconds},
    ScenarioKind{"quick-ramp", AddRamp<6>, kShortRunSeconds},
    ScenarioKind{"random", AddRandomLimits, kShortRunSeconds},
    ScenarioKind{"uncacheable", AddUncacheable, kShortRunSeconds},
};

const ScenarioKind& ScenarioKindNamed(std::string_view name) {
  const auto* const kind = std::ranges::find(kScenarioKinds, name, &ScenarioKind::name);
  if (kind != kScenarioKinds.end()) return *kind;
  throw UserError(fmt::format("unknown scenario '{}'; choose one of {}", Printable(name),
                              fmt::join(Scenario::Names(), ", ")));
}

}  // namespace

std::vector<std::string_view> Scenario::Names() {
  std::vector<std::string_view> names(kScenarioKinds.size());
  std::ranges::transform(kScenarioKinds, names.begin(), &ScenarioKind::name);
  return names;
}

size_t Scenario::DefaultSeconds(std::string_view name) {
  return ScenarioKindNamed(name).default_seconds;
}

Scenario Scenario::Make(std::string_view name, size_t seconds, uint64_t seed) {
  Scenario scenario;
  scenario.strain.resize(seconds);
  Random random(~seed);
  ScenarioKindNamed(name).add(scenario, random);
  return scenario;
}

}  // namespace sherwood::tools
