#include "policies/adaptive/hit_density.h"

#include <algorithm>
#include <cmath>

namespace sherwood::policies {
namespace {

using ByAge = std::array<float, store::kAgeBins>;

float WidthOf(size_t bin) {
  return static_cast<float>(store::AgeBinStart(bin + 1) - store::AgeBinStart(bin));
}

struct AgeTotals {
  ByAge reuses{};
  ByAge exposure_ticks{};

  void Add(const ByAge& more_reuses, const ByAge& more_exposure) {
    for (size_t bin = 0; bin < store::kAgeBins; ++bin) {
      reuses[bin] += more_reuses[bin];
      exposure_ticks[bin] += more_exposure[bin];
    }
  }
};

// The chance per tick of a reuse, shrunk towards a prior that counts as half a reuse:
//   hazard = (reuses + 0.5) / (exposure + 0.5 / prior)
ByAge Hazards(const ByAge& reuses, const ByAge& exposure_ticks, const ByAge& prior) {
  ByAge hazards;

  for (size_t bin = 0; bin < store::kAgeBins; ++bin)
    hazards[bin] = (reuses[bin] + 0.5F) / (exposure_ticks[bin] + 0.5F / prior[bin]);
  return hazards;
}

// With no data it is 1 / (10 * age). Beyond the oldest age seen, it halves from bin to bin.
ByAge OverallHazards(const AgeTotals& all) {
  ByAge hazards;
  for (size_t bin = 0; bin < store::kAgeBins; ++bin) {
    hazards[bin] = (all.reuses[bin] + 0.1F) /
                   (all.exposure_ticks[bin] + static_cast<float>(store::AgeBinStart(bin + 1)));
    if (bin > 0 && all.exposure_ticks[bin] < WidthOf(bin))
      hazards[bin] = std::min(hazards[bin], hazards[bin - 1] / 2);
  }
  return hazards;
}

// From the oldest bin down, a stretch of bins absorbs the next one while that raises its ratio.
ByAge BestRatios(const ByAge& hazards) {
  struct Stretch {
    float hits;
    float ticks;
    float survival;
  };
  std::array<Stretch, store::kAgeBins> later;
  size_t count = 0;
  ByAge ratios;
  for (size_t bin = store::kAgeBins; bin-- > 0;) {
    const float hits = -std::expm1(-hazards[bin] * WidthOf(bin));
    Stretch stretch{hits, hits / hazards[bin], 1 - hits};
    while (count > 0 &&
           later[count - 1].hits * stretch.ticks > stretch.hits * later[count - 1].ticks) {
      const Stretch next = later[--count];
      stretch = {stretch.hits + stretch.survival * next.hits,
                 stretch.ticks + stretch.survival * next.ticks, stretch.survival * next.survival};
    }
    later[count++] = stretch;
    ratios[bin] = stretch.hits / stretch.ticks;
  }
  return ratios;
}

}  // namespace

// A class with few samples is taken to be like its partition, and a partition like the whole cache.
std::vector<store::ByClassAndAge<float>> HitDensities(std::span<const ReuseAges> ages) {
  AgeTotals all;
  std::vector<AgeTotals> totals(ages.size());
  for (size_t i = 0; i < ages.size(); ++i) {
    for (size_t each = 0; each < store::kReuseClasses; ++each)
      totals[i].Add(ages[i].reuses[each], ages[i].exposure_ticks[each]);
    all.Add(totals[i].reuses, totals[i].exposure_ticks);
  }
  const ByAge overall = OverallHazards(all);
  std::vector<store::ByClassAndAge<float>> densities(ages.size());
  for (size_t i = 0; i < ages.size(); ++i) {
    const ByAge prior = Hazards(totals[i].reuses, totals[i].exposure_ticks, overall);
    for (size_t each = 0; each < store::kReuseClasses; ++each) {
      densities[i][each] =
          BestRatios(Hazards(ages[i].reuses[each], ages[i].exposure_ticks[each], prior));
    }
  }
  return densities;
}

}  // namespace sherwood::policies
