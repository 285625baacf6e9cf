#include "controller/round_pacer.h"

#include <algorithm>
#include <cmath>

namespace sherwood::controller {

void RoundPacer::Summarize(Instant now) {
  const store::StoreStats stats = store_.Stats();
  summarized_at_ = now;
  summary_ = {.memory_bytes = stats.limit_bytes};
  if (stats.items == 0) return;
  summary_.mean_item_bytes =
      static_cast<double>(stats.used_bytes) / static_cast<double>(stats.items);
  uint64_t smaller = 0;
  for (int bits = 0; smaller < stats.items - stats.items / 100; ++bits) {
    smaller += stats.items_by_magnitude[bits];
    summary_.large_item_bytes = std::ldexp(1, bits);
  }
}

Duration RoundPacer::TimeToRound(const policies::Policy& policy, const store::Traffic& traffic,
                                 Instant now) {
  const Duration elapsed = SinceLastRound(now);
  if (now - summarized_at_ > std::chrono::seconds(1)) Summarize(now);
  summary_.incoming_item_bytes =
      static_cast<double>(traffic.inserted_bytes - at_last_round_.inserted_bytes) /
      static_cast<double>(traffic.inserts - at_last_round_.inserts + 1);
  const policies::Pace pace = policy.PaceFor(summary_);
  Duration wait = pace.period ? *pace.period - elapsed : Duration::max();
  const auto wait_for = [&](std::optional<uint64_t> wanted, uint64_t seen) {
    if (!wanted || seen == 0) return;
    const double missing = static_cast<double>(*wanted) / static_cast<double>(seen) - 1;
    wait = std::min(wait, std::max(elapsed, Duration{1e-6}) * std::max(missing, 0.0));
  };
  const uint64_t misses = traffic.misses - at_last_round_.misses;
  wait_for(pace.misses, misses);
  wait_for(pace.reads, misses + traffic.hits - at_last_round_.hits);
  return wait;
}

void RoundPacer::BeginRound(const store::Traffic& traffic, Instant now) {
  last_round_ = now;
  at_last_round_ = traffic;
  Summarize(now);
}

}  // namespace sherwood::controller
