#include "controller/reuse_tracker.h"

#include <algorithm>
#include <cmath>

namespace sherwood {
namespace {

// False once nothing is left of it. Dropping what is tiny also keeps clear of denormal numbers.
bool Fade(ReuseGroup& group, double factor) {
  constexpr float kForgotten = 1e-3;
  group.accesses *= factor;
  group.bytes *= factor;
  bool remains = group.accesses >= kForgotten;
  for (ReuseHistogram* histogram : {&group.reads, &group.unread}) {
    for (float& count : *histogram) {
      count = std::abs(count) < kForgotten ? 0 : count * static_cast<float>(factor);
      remains |= count != 0;
    }
  }
  return remains;
}

}  // namespace

void ReuseTracker::Record(const AccessSample& sample, Seconds now) {
  // It was on its way when the share fell.
  if (sample.key_id >= Sampling::ThresholdFor(sampled_share())) return;
  const double weight = 1 / sampled_share();
  const std::optional<ReuseStack::Taken> previous = stack_.Take(sample.key_id);
  const bool is_read = sample.kind == AccessKind::kHit || sample.kind == AccessKind::kMiss;
  // No memory saves the miss of an expired item. But a hit shows that it was given more time.
  const bool was_live =
      previous && (previous->entry.expiry > now || sample.kind == AccessKind::kHit);
  if (is_read) CountRead(was_live ? previous : std::nullopt);
  if (previous && !(is_read && was_live && BinOf(*previous) < kReuseBins)) {
    GroupOf(previous->entry).unread[std::min(BinOf(*previous), kReuseBins - 1)] +=
        static_cast<float>(weight);
  }
  // After a miss, the key is back when the client stores it.
  if (sample.kind == AccessKind::kMiss || sample.kind == AccessKind::kRemove) return;

  const bool stays_proven =
      sample.kind == AccessKind::kReplace && previous && previous->entry.proven != 0;
  const ReuseStack::Entry entry{.key_id = sample.key_id,
                                .footprint = sample.footprint,
                                .proven = sample.kind == AccessKind::kHit || stays_proven,
                                .expiry = sample.expiry};
  if (stack_.is_full()) SetSampledShare(sampled_share(), now);
  stack_.Push(entry);
  ReuseGroup& group = GroupOf(entry);
  group.accesses += weight;
  group.bytes += sample.footprint * weight;
}

// The other keys stand for those not sampled, but the key itself is there only once.
size_t ReuseTracker::BinOf(const ReuseStack::Taken& taken) const {
  const auto own = static_cast<double>(taken.entry.footprint);
  const double others = static_cast<double>(taken.depth_bytes) - own;
  return std::min(ReuseBinOf(own + others / sampled_share(), cache_bytes_), kReuseBins);
}

void ReuseTracker::CountRead(const std::optional<ReuseStack::Taken>& previous) {
  const double weight = 1 / sampled_share();
  const size_t bin = previous ? BinOf(*previous) : kReuseBins;
  lifetime_[bin] += weight;
  if (bin == kReuseBins) {
    tally_.cold_reads += weight;
  } else {
    GroupOf(previous->entry).reads[bin] += static_cast<float>(weight);
  }
}

void ReuseTracker::CountWaiting(double scale) {
  const auto weight = static_cast<float>(scale / sampled_share());
  size_t bin = 0;
  Bytes bin_end = 0;
  stack_.ForEach([&](const ReuseStack::Entry& entry, Bytes depth_bytes) {
    if (depth_bytes > bin_end) {
      bin = std::min(BinOf({entry, depth_bytes}), kReuseBins - 1);
      bin_end = static_cast<Bytes>(ReuseBinEnd(bin, cache_bytes_) * sampled_share());
    }
    GroupOf(entry).unread[bin] += weight;
  });
}

// A key that sinks a bin is taken from one count and added to the next, at full weight. So the sum
// from any bin on is how many keys have passed it, each faded since the time that it passed.
void ReuseTracker::Age(double reads, const Fading& fading, ReuseProfile* profile) {
  lifetime_reads_ += reads;
  recent_reads_ = (recent_reads_ + reads) * fading.trend_factor;
  tally_.reads = (tally_.reads + reads) * fading.factor;
  tally_.cold_reads *= fading.factor;
  tally_.trend = tally_.reads > 0 ? recent_reads_ / tally_.reads / fading.steady_ratio : 1;
  CountWaiting(1);
  std::erase_if(tally_.groups, [&](ReuseGroup& group) { return !Fade(group, fading.factor); });
  if (profile != nullptr) *profile = tally_;
  CountWaiting(-1);
}

void ReuseTracker::SetSampledShare(double share, Seconds now) {
  CountWaiting(1);
  tally_.sampled_share = share;
  const double reach_bytes = ReuseBinEnd(kReuseBins - 1, cache_bytes_);
  stack_.Compact({Sampling::ThresholdFor(share), static_cast<Bytes>(reach_bytes * share), now});
  CountWaiting(-1);
}

void ReuseTracker::MergeBands() {
  std::vector<ReuseGroup> merged{{.proven = false}, {.proven = true}};
  for (const ReuseGroup& group : tally_.groups) {
    ReuseGroup& sum = merged[group.proven ? 1 : 0];
    sum.accesses += group.accesses;
    sum.bytes += group.bytes;
    for (size_t bin = 0; bin < kReuseBins; ++bin) {
      sum.reads[bin] += group.reads[bin];
      sum.unread[bin] += group.unread[bin];
    }
  }
  tally_.groups = std::move(merged);
  has_bands_ = false;
}

Bytes ReuseTracker::HistogramBytes() const {
  return sizeof(*this) + tally_.groups.capacity() * sizeof(ReuseGroup);
}

MissCurve ReuseTracker::LifetimeCurve() const {
  ReuseHistogram reads{};
  std::copy_n(lifetime_.begin(), kReuseBins, reads.begin());
  return LruCurve(reads, lifetime_.back(), lifetime_reads_, cache_bytes_);
}

ReuseGroup& ReuseTracker::GroupOf(const ReuseStack::Entry& entry) {
  const Band band = has_bands_ ? BandOf(entry.footprint) : kAllSizes;
  const bool proven = entry.proven != 0;
  uint8_t& hint = group_hints_[band][entry.proven];
  const auto matches = [&](const ReuseGroup& each) {
    return each.band == band && each.proven == proven;
  };
  std::vector<ReuseGroup>& groups = tally_.groups;
  if (hint < groups.size() && matches(groups[hint])) return groups[hint];
  hint = static_cast<uint8_t>(std::ranges::find_if(groups, matches) - groups.begin());
  if (hint == groups.size()) {
    groups.reserve(groups.size() + 1);
    groups.push_back({.band = band, .proven = proven});
  }
  return groups[hint];
}

}  // namespace sherwood
