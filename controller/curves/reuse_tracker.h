#pragma once

#include "controller/curves/reuse_stack.h"
#include "policies/interface/reuse_profile.h"
#include "store/stats/access_feed.h"

namespace sherwood::controller {

// One partition's reuse distances, from the keys whose hash is below a threshold (SHARDS:
// Waldspurger et al., FAST 2015). Not thread-safe.
class ReuseTracker {
 public:
  // How much less all that has been seen is to count. The trend looks back less far.
  struct Fading {
    double factor = 1;
    double trend_factor = 1;
    // What recent reads would be to all reads if they came steadily.
    double steady_ratio = 1;
  };

  explicit ReuseTracker(Bytes cache_bytes) : cache_bytes_(cache_bytes) {}

  void Record(const store::AccessSample& sample, Seconds now);
  // Adds the partition's true count of reads since the last call, and fades. Only here is the
  // profile whole, so it is copied to `profile` unless that is null.
  void Age(double reads, const Fading& fading, policies::ReuseProfile* profile = nullptr);
  // Without fading: over all that it has seen.
  policies::MissCurve LifetimeCurve() const;

  double sampled_share() const { return tally_.sampled_share; }
  void SetSampledShare(double share, Seconds now);
  // From then on it keeps two cohorts, whatever the sizes.
  void MergeBands();
  bool has_bands() const { return has_bands_; }
  size_t keys() const { return stack_.keys(); }
  Bytes HistogramBytes() const;
  Bytes MemoryBytes() const { return HistogramBytes() + stack_.MemoryBytes(); }

 private:
  policies::ReuseCohort& CohortOf(const ReuseStack::Entry& entry);
  size_t BinOf(const ReuseStack::Taken& taken) const;
  void CountRead(const std::optional<ReuseStack::Taken>& previous);
  // Adds the keys in the stack, times `scale`, to their cohorts' unread.
  void CountWaiting(double scale);

  const Bytes cache_bytes_;
  ReuseStack stack_;
  // Its unread counts leave out the keys that are in the stack now, and so may be negative.
  policies::ReuseProfile tally_;
  std::array<std::array<uint8_t, 2>, store::kLastBand + 1>
      cohort_hints_{};  // where each cohort last was
  bool has_bands_ = true;
  double recent_reads_ = 0;
  std::array<double, policies::kReuseBins + 1> lifetime_{};  // the last counts cold reads
  double lifetime_reads_ = 0;
};

}  // namespace sherwood::controller
