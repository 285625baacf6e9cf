#include "store/flash/write_budget.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace sherwood::store {

WriteBudget::WriteBudget(Bytes daily_bytes, Instant now)
    : is_limited_(daily_bytes != kUnlimited),
      capacity_(static_cast<double>(daily_bytes) / 24),
      tokens_(capacity_),
      refilled_at_(now) {}

// The prior weighs as much as 100 writes. A kind that is not written drifts back to it, and so is
// tried again.
double WriteBudget::History::ReadShare() const {
  constexpr double kPriorWrites = 100;
  return std::min(1.0, (reads + prior_share * kPriorWrites) / (writes + kPriorWrites));
}

// A day can use one full bucket, and 23 more that flow in.
void WriteBudget::Refill(Instant now) {
  if (!is_limited_) return;
  const double hours = Duration(now - std::exchange(refilled_at_, now)).count() / 3600;
  tokens_ = std::min(capacity_, tokens_ + capacity_ * hours * 23 / 24);
  const double keep = std::exp2(-hours);
  best_share_ = 0;
  for (auto& [index, history] : histories_) {
    history.reads = history.reads * keep + static_cast<double>(first_reads_[index].exchange(0));
    history.writes *= keep;
    history.offers *= keep;
    if (history.offers >= 0.5) best_share_ = std::max(best_share_, history.ReadShare());
  }
}

bool WriteBudget::Admits(Kind kind, Bytes bytes) {
  if (!is_limited_) return true;
  History& history =
      histories_.try_emplace(IndexOf(kind), History{kind.was_fetched ? 0.5 : 0.25}).first->second;
  ++history.offers;
  const double share = history.ReadShare();
  const double reserved = 0.9 * capacity_ * (1 - share / std::max(best_share_, share));
  if (tokens_ - static_cast<double>(bytes) < reserved) return false;
  ++history.writes;
  return true;
}

}  // namespace sherwood::store
