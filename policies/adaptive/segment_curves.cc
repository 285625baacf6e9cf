#include "policies/adaptive/segment_curves.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace sherwood::policies {
namespace {

using PerBin = std::array<double, kReuseBins>;

// Some groups taken together.
struct Cohort {
  store::Band band = store::kAllSizes;
  bool proven = false;
  double accesses = 0;
  double bytes = 0;
  PerBin reads{};
  PerBin reached{};  // how many of its items sank as far as each bin

  void Add(const ReuseCohort& group) {
    accesses += group.accesses;
    bytes += group.bytes;
    double sum = 0;
    for (size_t bin = kReuseBins; bin-- > 0;) {
      sum += static_cast<double>(group.reads[bin]) + group.unread[bin];
      reads[bin] += group.reads[bin];
      reached[bin] += std::max<double>(sum, group.reads[bin]);
    }
  }
  double ItemBytes() const { return bytes / accesses; }
};

// What becomes of a cohort's items in the long run. Many of the newest have not sunk far enough to
// be read yet, so this multiplies the chances of passing each bin (Kaplan and Meier) rather than
// count them as failures.
struct Fate {
  PerBin reads{};
  PerBin waiting{};  // halfway through each bin
};

// Where a cohort has few samples, it is taken to be like its kind (new or proven), and its kind
// like the whole partition.
Fate FateOf(const Cohort& cohort, const Cohort& kind, const Cohort& all, double sample_weight) {
  const double prior = 16 * sample_weight;
  Fate fate;
  double waiting = cohort.reached[0];
  for (size_t bin = 0; bin < kReuseBins; ++bin) {
    const double overall = all.reads[bin] / (all.reached[bin] + sample_weight);
    double chance = (kind.reads[bin] + prior * overall) / (kind.reached[bin] + prior);
    chance *= (cohort.reads[bin] + prior) / (chance * cohort.reached[bin] + prior);
    fate.reads[bin] = waiting * std::min(chance, 1.0);
    fate.waiting[bin] = waiting - fate.reads[bin] / 2;
    waiting -= fate.reads[bin];
  }
  return fate;
}

}  // namespace

std::vector<SegmentCurve> SegmentCurves(const ReuseProfile& profile, bool banded,
                                        Bytes cache_bytes) {
  Cohort all;
  std::array<Cohort, 2> kinds;
  std::vector<Cohort> cohorts;
  for (const ReuseCohort& group : profile.cohorts) {
    if (group.accesses <= 0) continue;
    const store::Band band = banded ? group.band : store::kAllSizes;
    auto cohort = std::ranges::find_if(cohorts, [&](const Cohort& each) {
      return each.band == band && each.proven == group.proven;
    });
    if (cohort == cohorts.end()) cohort = cohorts.insert(cohort, Cohort{band, group.proven});
    for (Cohort* each : {&*cohort, &kinds[group.proven ? 1 : 0], &all}) each->Add(group);
  }
  std::vector<Fate> fates;
  PerBin all_bytes{};
  for (const Cohort& cohort : cohorts) {
    fates.push_back(FateOf(cohort, kinds[cohort.proven ? 1 : 0], all, 1 / profile.sampled_share));
    for (size_t bin = 0; bin < kReuseBins; ++bin) {
      all_bytes[bin] += fates.back().waiting[bin] * cohort.ItemBytes();
    }
  }

  std::vector<SegmentCurve> groups;
  for (size_t i = 0; i < cohorts.size(); ++i) {
    const Cohort& cohort = cohorts[i];
    const Fate& fate = fates[i];
    SegmentCurve& group = groups.emplace_back(
        SegmentCurve{cohort.band, cohort.proven, cohort.proven ? 0 : cohort.bytes, MissCurve(1)});
    group.curve.reserve(kReuseBins + 1);
    double begin = 0;
    double bytes = 0;
    for (size_t bin = 0; bin < kReuseBins && fate.waiting[bin] > 0; ++bin) {
      // An item that is read in probation stays there until it reaches the end. Half of that time
      // it would have spent among the proven anyway.
      const double held =
          cohort.proven ? fate.waiting[bin] : (fate.waiting[bin] + cohort.reached[0]) / 2;
      const double end = ReuseBinEnd(bin, cache_bytes);
      bytes += (end - std::exchange(begin, end)) *
               std::min(held * cohort.ItemBytes() / all_bytes[bin], 1.0);
      // A queue that is a little short of a cliff earns nothing, so allow for the sample's error.
      const double sampled_keys = end * profile.sampled_share / all.ItemBytes();
      const double error = std::sqrt((1 - profile.sampled_share) / std::max(sampled_keys, 16.0));
      group.curve.push_back({bytes * (1 + error), group.curve.back().misses - fate.reads[bin]});
    }
    group.hull = LowerHull(group.curve);
  }
  return groups;
}

double SizeSpread(const ReuseProfile& profile) {
  double count = 0;
  double sum = 0;
  double squares = 0;
  for (const ReuseCohort& group : profile.cohorts) {
    if (group.proven || group.accesses <= 0) continue;
    const double magnitude = std::log2(group.bytes / group.accesses);
    count += group.accesses;
    sum += group.accesses * magnitude;
    squares += group.accesses * magnitude * magnitude;
  }
  return count == 0 ? 0 : std::sqrt(std::max(0.0, squares / count - (sum * sum) / (count * count)));
}

}  // namespace sherwood::policies
