#include "policies/miss_costs.h"

#include <algorithm>
#include <cmath>

namespace sherwood {
namespace {

// All the RBC together counts this many times as much as all the misses.
constexpr double kTailWorth = 100;
// RBC goes almost wholly to the slowest backend, but the next to slow down can refill only as fast
// as it misses. So this share of the blame is spread evenly, and keeps everyone's hottest items.
constexpr double kSpreadShare = 0.4;
// RBC is noisy, and lags by its window's length. So it is followed slowly, except while the P99 is
// above its usual level.
constexpr double kBlameSeconds = 50;
constexpr double kMostHaste = 10;
constexpr double kUsualSeconds = 300;
// When RBC stops coming, its source has more likely failed than the backends have healed.
constexpr double kForgetSeconds = 1800;
constexpr double kMissShareSeconds = 60;

double ShareOfTheWay(double seconds, double scale_seconds) {
  return -std::expm1(-seconds / scale_seconds);
}

}  // namespace

double MissCosts::StepFor(const Snapshot& now) {
  double haste = 1;
  if (now.request_p99_ms > 0) {
    if (usual_p99_ms_ == 0) usual_p99_ms_ = now.request_p99_ms;
    haste = std::clamp(std::pow(now.request_p99_ms / usual_p99_ms_, 3), 1.0, kMostHaste);
    usual_p99_ms_ *=
        std::pow(now.request_p99_ms / usual_p99_ms_, ShareOfTheWay(now.seconds, kUsualSeconds));
  }
  return ShareOfTheWay(haste * now.seconds, kBlameSeconds);
}

void MissCosts::Observe(const Snapshot& now) {
  double all_rbc = 0;
  double all_misses = 0;
  for (const PartitionSnapshot& each : now.partitions) {
    all_rbc += each.rbc;
    all_misses += static_cast<double>(each.misses);
  }
  if (all_rbc == 0 && records_.empty()) return;
  const double step = all_rbc > 0 ? StepFor(now) : ShareOfTheWay(now.seconds, kForgetSeconds);
  const double even_share = 1 / static_cast<double>(now.partitions.size());
  std::unordered_map<uint64_t, Record> records;
  for (const PartitionSnapshot& each : now.partitions) {
    const double miss_share = static_cast<double>(each.misses) / std::max(all_misses, 1.0);
    Record record = records_.try_emplace(each.identity, Record{0, miss_share}).first->second;
    const double blame = all_rbc > 0 ? std::lerp(each.rbc / all_rbc, even_share, kSpreadShare) : 0;
    record.blame = std::lerp(record.blame, blame, step);
    if (all_rbc > 0 && all_misses > 0) {
      record.miss_share =
          std::lerp(record.miss_share, miss_share, ShareOfTheWay(now.seconds, kMissShareSeconds));
    }
    records.emplace(each.identity, record);
  }
  records_ = std::move(records);
}

double MissCosts::Of(const PartitionSnapshot& partition) const {
  constexpr double kLeastMissShare = 0.001;
  const auto found = records_.find(partition.identity);
  if (found == records_.end()) return 1;
  return 1 + kTailWorth * found->second.blame / (found->second.miss_share + kLeastMissShare);
}

}  // namespace sherwood
