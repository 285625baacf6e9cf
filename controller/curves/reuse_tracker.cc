#include "controller/curves/reuse_tracker.h"

#include <algorithm>

namespace sherwood::controller {

void ReuseTracker::Record(const store::AccessSample& sample, Seconds now) {
  using enum store::AccessKind;
  // The sample was taken before the share fell.
  if (SampleBits(sample.hash) >= store::Sampling::ThresholdFor(sampled_share())) return;
  const std::optional<ReuseStack::Taken> previous = stack_.Take(sample.hash);
  // No memory saves the miss of an expired item. But a hit shows that it was given more time.
  const bool was_live = previous && (previous->entry.expiry > now || sample.kind == kHit);
  if (sample.kind == kHit || sample.kind == kMiss) CountRead(was_live ? previous : std::nullopt);
  // After a miss, the key is back when the client stores it.
  if (sample.kind == kMiss || sample.kind == kRemove) return;

  if (stack_.is_full()) SetSampledShare(sampled_share(), now);
  stack_.Push({sample.hash, sample.footprint, sample.expiry});
  if (sample.kind != kHit) {
    profile_.inflow_bytes[store::BandOf(sample.footprint)] +=
        static_cast<float>(sample.footprint / sampled_share());
  }
}

// distance = the key's own footprint + the sampled bytes above it / the sampled share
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
    profile_.cold_reads += weight;
  } else {
    profile_.reads_by_distance[bin] += static_cast<float>(weight);
  }
}

void ReuseTracker::Age(double reads, double factor) {
  lifetime_reads_ += reads;
  profile_.reads = (profile_.reads + reads) * factor;
  profile_.cold_reads *= factor;
  // Dropping what is tiny keeps clear of denormal numbers.
  const auto fade = [factor](float& count) {
    count = count < 1e-3F ? 0 : count * static_cast<float>(factor);
  };
  std::ranges::for_each(profile_.reads_by_distance, fade);
  std::ranges::for_each(profile_.inflow_bytes, fade);
}

void ReuseTracker::SetSampledShare(double share, Seconds now) {
  profile_.sampled_share = share;
  const double reach_bytes = policies::ReuseBinEnd(policies::kReuseBins - 1, cache_bytes_);
  stack_.Compact(
      {store::Sampling::ThresholdFor(share), static_cast<Bytes>(reach_bytes * share), now});
}

policies::MissCurve ReuseTracker::LifetimeCurve() const {
  policies::ReuseHistogram reads{};
  std::copy_n(lifetime_.begin(), policies::kReuseBins, reads.begin());
  return policies::LruCurve(reads, lifetime_.back(), lifetime_reads_, cache_bytes_);
}

}  // namespace sherwood::controller
