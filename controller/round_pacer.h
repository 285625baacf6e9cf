#pragma once

#include "base/instant.h"
#include "policies/interface/policy.h"
#include "store/store.h"

namespace sherwood::controller {

// Tells when a policy's next round is due, and summarizes the cache for it. Not thread-safe.
class RoundPacer {
 public:
  RoundPacer(const store::Store& store, Instant now)
      : store_(store),
        summary_{.memory_bytes = store.limit_bytes()},
        summarized_at_(now),
        last_round_(now) {}

  const policies::CacheSummary& summary() const { return summary_; }
  Duration SinceLastRound(Instant now) const { return now - last_round_; }

  // How long until the policy wants a round, at the recent rate of traffic. Zero or less is now.
  Duration TimeToRound(const policies::Policy& policy, const store::Traffic& traffic, Instant now);
  void BeginRound(const store::Traffic& traffic, Instant now);

 private:
  void Summarize(Instant now);

  const store::Store& store_;
  policies::CacheSummary summary_;
  Instant summarized_at_;
  Instant last_round_;
  store::Traffic at_last_round_;
};

}  // namespace sherwood::controller
