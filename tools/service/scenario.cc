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
    for (size_t turn = 0; turn < kSpikingBackends.size(); ++turn) {
      const double phase = JudgedShare(scenario, second) * 4 - static_cast<double>(turn);
      scenario.strain[second][kSpikingBackends[turn]] =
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

struct Plot {
  std::string_view name;
  void (*add)(Scenario&, Random&);
  size_t usual_seconds;
};

// The paper's spikes take four hours. The others have an hour after the warm-up, about as long as
// its ramps. Random limits move at the paper's pace in a run of any length.
constexpr size_t kSpikesSeconds = 14'400;
constexpr size_t kShortRunSeconds = 4800;

constexpr std::array kPlots = {
    Plot{"spikes", AddSpikes, kSpikesSeconds},
    Plot{"slow-ramp", AddRamp<2>, kShortRunSeconds},
    Plot{"quick-ramp", AddRamp<6>, kShortRunSeconds},
    Plot{"random", AddRandomLimits, kShortRunSeconds},
    Plot{"uncacheable", AddUncacheable, kShortRunSeconds},
};

const Plot& PlotNamed(std::string_view name) {
  const auto* const plot = std::ranges::find(kPlots, name, &Plot::name);
  if (plot != kPlots.end()) return *plot;
  throw UserError(fmt::format("unknown scenario '{}'; choose one of {}", Printable(name),
                              fmt::join(Scenario::Names(), ", ")));
}

}  // namespace

std::vector<std::string_view> Scenario::Names() {
  std::vector<std::string_view> names(kPlots.size());
  std::ranges::transform(kPlots, names.begin(), &Plot::name);
  return names;
}

size_t Scenario::UsualSeconds(std::string_view name) { return PlotNamed(name).usual_seconds; }

Scenario Scenario::Make(std::string_view name, size_t seconds, uint64_t seed) {
  Scenario scenario;
  scenario.strain.resize(seconds);
  Random random(~seed);
  PlotNamed(name).add(scenario, random);
  return scenario;
}

}  // namespace sherwood::tools
