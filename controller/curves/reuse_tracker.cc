#include "controller/curves/reuse_tracker.h"

#include <algorithm>
#include <cmath>

namespace sherwood::controller {
namespace {

// False once nothing is left of it. Dropping what is tiny also keeps clear of denormal numbers.
bool Fade(policies::ReuseCohort& cohort, double factor) {
  constexpr float kForgotten = 1e-3;
  cohort.accesses *= factor;
  cohort.bytes *= factor;
  bool remains = cohort.accesses >= kForgotten;
  for (policies::ReuseHistogram* histogram : {&cohort.reads, &cohort.unread}) {
    for (float& count : *histogram) {
      count = std::abs(count) < kForgotten ? 0 : count * static_cast<float>(factor);
      remains |= count != 0;
    }
  }
  return remains;
}

}  // namespace

void ReuseTracker::Record(const store::AccessSample& sample, Seconds now) {
  // It was on its way when the share fell.
  if (sample.key_id >= store::Sampling::ThresholdFor(sampled_share())) return;
  const double weight = 1 / sampled_share();
  const std::optional<ReuseStack::Taken> previous = stack_.Take(sample.key_id);
  const bool is_read =
      sample.kind == store::AccessKind::kHit || sample.kind == store::AccessKind::kMiss;
  // No memory saves the miss of an expired item. But a hit shows that it was given more time.
  const bool was_live =
      previous && (previous->entry.expiry > now || sample.kind == store::AccessKind::kHit);
  if (is_read) CountRead(was_live ? previous : std::nullopt);
  if (previous && !(is_read && was_live && BinOf(*previous) < policies::kReuseBins)) {
    CohortOf(previous->entry).unread[std::min(BinOf(*previous), policies::kReuseBins - 1)] +=
        static_cast<float>(weight);
  }
  // After a miss, the key is back when the client stores it.
  if (sample.kind == store::AccessKind::kMiss || sample.kind == store::AccessKind::kRemove) return;

  const bool stays_proven =
      sample.kind == store::AccessKind::kReplace && previous && previous->entry.proven != 0;
  const ReuseStack::Entry entry{.key_id = sample.key_id,
                                .footprint = sample.footprint,
                                .proven = sample.kind == store::AccessKind::kHit || stays_proven,
                                .expiry = sample.expiry};
  if (stack_.is_full()) SetSampledShare(sampled_share(), now);
  stack_.Push(entry);
  policies::ReuseCohort& cohort = CohortOf(entry);
  cohort.accesses += weight;
  cohort.bytes += sample.footprint * weight;
}

// The other keys stand for those not sampled, but the key itself is there only once.
size_t ReuseTracker::BinOf(const ReuseStack::Taken& taken) const {
  const auto own = static_cast<double>(taken.entry.footprint);
  const double others = static_cast<double>(taken.depth_bytes) - own;
  return std::min(policies::ReuseBinOf(own + others / sampled_share(), cache_bytes_),
                  policies::kReuseBins);
}

void ReuseTracker::CountRead(const std::optional<ReuseStack::Taken>& previous) {
  const double weight = 1 / sampled_share();
  const size_t bin = previous ? BinOf(*previous) : policies::kReuseBins;
  lifetime_[bin] += weight;
  if (bin == policies::kReuseBins) {
    tally_.cold_reads += weight;
  } else {
    CohortOf(previous->entry).reads[bin] += static_cast<float>(weight);
  }
}

void ReuseTracker::CountWaiting(double scale) {
  const auto weight = static_cast<float>(scale / sampled_share());
  size_t bin = 0;
  Bytes bin_end = 0;
  stack_.ForEach([&](const ReuseStack::Entry& entry, Bytes depth_bytes) {
    if (depth_bytes > bin_end) {
      bin = std::min(BinOf({entry, depth_bytes}), policies::kReuseBins - 1);
      bin_end = static_cast<Bytes>(policies::ReuseBinEnd(bin, cache_bytes_) * sampled_share());
    }
    CohortOf(entry).unread[bin] += weight;
  });
}

// A key that sinks a bin is taken from one count and added to the next, at full weight. So the sum
// from any bin on is how many keys have passed it, each faded since the time that it passed.
void ReuseTracker::Age(double reads, const Fading& fading, policies::ReuseProfile* profile) {
  lifetime_reads_ += reads;
  recent_reads_ = (recent_reads_ + reads) * fading.trend_factor;
  tally_.reads = (tally_.reads + reads) * fading.factor;
  tally_.cold_reads *= fading.factor;
  tally_.trend = tally_.reads > 0 ? recent_reads_ / tally_.reads / fading.steady_ratio : 1;
  CountWaiting(1);
  std::erase_if(tally_.cohorts,
                [&](policies::ReuseCohort& cohort) { return !Fade(cohort, fading.factor); });
  if (profile != nullptr) *profile = tally_;
  CountWaiting(-1);
}

void ReuseTracker::SetSampledShare(double share, Seconds now) {
  CountWaiting(1);
  tally_.sampled_share = share;
  const double reach_bytes = policies::ReuseBinEnd(policies::kReuseBins - 1, cache_bytes_);
  stack_.Compact(
      {store::Sampling::ThresholdFor(share), static_cast<Bytes>(reach_bytes * share), now});
  CountWaiting(-1);
}

void ReuseTracker::MergeBands() {
  std::vector<policies::ReuseCohort> merged{{.proven = false}, {.proven = true}};
  for (const policies::ReuseCohort& cohort : tally_.cohorts) {
    policies::ReuseCohort& sum = merged[cohort.proven ? 1 : 0];
    sum.accesses += cohort.accesses;
    sum.bytes += cohort.bytes;
    for (size_t bin = 0; bin < policies::kReuseBins; ++bin) {
      sum.reads[bin] += cohort.reads[bin];
      sum.unread[bin] += cohort.unread[bin];
    }
  }
  tally_.cohorts = std::move(merged);
  has_bands_ = false;
}

Bytes ReuseTracker::HistogramBytes() const {
  return sizeof(*this) + tally_.cohorts.capacity() * sizeof(policies::ReuseCohort);
}

policies::MissCurve ReuseTracker::LifetimeCurve() const {
  policies::ReuseHistogram reads{};
  std::copy_n(lifetime_.begin(), policies::kReuseBins, reads.begin());
  return policies::LruCurve(reads, lifetime_.back(), lifetime_reads_, cache_bytes_);
}

policies::ReuseCohort& ReuseTracker::CohortOf(const ReuseStack::Entry& entry) {
  const store::Band band = has_bands_ ? store::BandOf(entry.footprint) : store::kAllSizes;
  const bool proven = entry.proven != 0;
  uint8_t& hint = cohort_hints_[band][entry.proven];
  const auto matches = [&](const policies::ReuseCohort& each) {
    return each.band == band && each.proven == proven;
  };
  std::vector<policies::ReuseCohort>& cohorts = tally_.cohorts;
  if (hint < cohorts.size() && matches(cohorts[hint])) return cohorts[hint];
  hint = static_cast<uint8_t>(std::ranges::find_if(cohorts, matches) - cohorts.begin());
  if (hint == cohorts.size()) {
    cohorts.reserve(cohorts.size() + 1);
    cohorts.push_back({.band = band, .proven = proven});
  }
  return cohorts[hint];
}

}  // namespace sherwood::controller
