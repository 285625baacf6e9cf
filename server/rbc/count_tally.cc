#include "server/rbc/count_tally.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/user_error.h"
#include "controller/rbc/request_window.h"
#include "server/settings/words.h"

namespace sherwood::server {

void CountTally::Add(std::span<const std::pair<std::string, double>> counts, Duration lifetime,
                     Instant now) {
  constexpr int kSlices = 16;
  DropOld(lifetime, now);
  Counts report;
  for (const auto& [name, count] : counts) {
    if (name.empty() || name.size() > controller::kMaxBackendName) {
      throw UserError(fmt::format("{} is no backend's name, which has 1 to {} bytes", Quoted(name),
                                  controller::kMaxBackendName));
    }
    controller::CheckTailSummary({.backends = {{name, count}}});
    report[name] = count;
  }
  const auto is_new = [this](const auto& each) { return !backends_.contains(each.first); };
  if (backends_.size() + std::ranges::count_if(report, is_new) > controller::kMaxBackends) {
    throw UserError(
        fmt::format("that is too many backends; use at most {} names", controller::kMaxBackends));
  }
  if (slices_.empty() || now - slices_.back().opened > lifetime / kSlices) slices_.push_back({now});
  for (const auto& [name, count] : report) {
    const auto [entry, added] = slices_.back().counts.try_emplace(name);
    entry->second += count;
    if (added) ++backends_[name];
  }
}

controller::TailSummary CountTally::Sum(Duration lifetime, Instant now) {
  DropOld(lifetime, now);
  Counts sums;
  for (const Slice& slice : slices_) {
    for (const auto& [name, count] : slice.counts) sums[name] += count;
  }
  controller::TailSummary summary;
  for (const auto& [name, sum] : sums)
    summary.backends.push_back({name, std::min(sum, controller::kMaxRbc)});
  return summary;
}

void CountTally::DropOld(Duration lifetime, Instant now) {
  for (; !slices_.empty() && now - slices_.front().opened > lifetime; slices_.pop_front()) {
    for (const auto& [name, count] : slices_.front().counts) {
      if (--backends_[name] == 0) backends_.erase(name);
    }
  }
}

}  // namespace sherwood::server
