#pragma once

#include "controller/curves/reuse_stack.h"
#include "policies/interface/reuse_profile.h"
#include "store/stats/access_feed.h"

namespace sherwood::controller {

// One partition's reuse distances, from the keys whose hash is below a threshold (SHARDS:
// Waldspurger et al., FAST 2015). Not thread-safe.
class ReuseTracker {
 public:
  explicit ReuseTracker(Bytes cache_bytes) : cache_bytes_(cache_bytes) {}

  void Record(const store::AccessSample& sample, Seconds now);
  // Adds the partition's true count of reads since the last call, and multiplies all counts by
  // `factor`.
  void Age(double reads, double factor);
  // Up to date only just after Age.
  const policies::ReuseProfile& profile() const { return profile_; }
  // Without fading: over all that it has seen.
  policies::MissCurve LifetimeCurve() const;

  double sampled_share() const { return profile_.sampled_share; }
  void SetSampledShare(double share, Seconds now);
  size_t keys() const { return stack_.keys(); }
  Bytes MemoryBytes() const { return sizeof(*this) + stack_.MemoryBytes(); }

 private:
  size_t BinOf(const ReuseStack::Taken& taken) const;
  void CountRead(const std::optional<ReuseStack::Taken>& previous);

  const Bytes cache_bytes_;
  ReuseStack stack_;
  policies::ReuseProfile profile_;
  std::array<double, policies::kReuseBins + 1> lifetime_{};  // the last counts cold reads
  double lifetime_reads_ = 0;
};

}  // namespace sherwood::controller
