#include "policies/adaptive/miss_costs.h"

#include <algorithm>
#include <cmath>

namespace sherwood::policies {
namespace {

// All the RBC together counts this many times as much as all the misses.
constexpr double kTailWorth = 1000;
// The next backend to slow down can refill only as fast as it misses. So all share this much blame
// besides, which keeps everyone's hottest items.
constexpr double kSpreadShare = 0.05;
// The cost of a miss goes with this power of their number, up to half and twice as many. Taken as
// fixed, it makes each move overshoot, and the blame swings between backends that are slow at once.
constexpr double kCongestionPower = 3;
constexpr double kMaxMissChange = 2;
// A partition keeps this much of the size that RobinHood's tax would have left it.
constexpr double kKeptShare = 0.8;

constexpr double kBlameSeconds = 25;
// Longer by the age of the requests that RBC is counted from.
constexpr double kTrafficSeconds = 40;
// RobinHood's 1% in 5 s.
constexpr double kLastingSeconds = 500;
// When RBC stops coming, its source has more likely failed than the backends have healed.
constexpr double kForgetSeconds = 1800;
constexpr double kForgottenSway = 1e-6;

// The share of its misses that memory decides, from a quarter of this size to the whole cache.
double SavableShareAround(const MissCurve& curve, double bytes, Bytes cache_bytes) {
  const double most = MissesAt(curve, bytes / 4);
  return (most - MissesAt(curve, static_cast<double>(cache_bytes))) / (most + 1);
}

}  // namespace

void MissCosts::Observe(const Snapshot& now) {
  double all_rbc = 0;
  double all_misses = 0;
  double all_reads = 0;
  for (const PartitionSnapshot& each : now.partitions) {
    all_rbc += each.rbc;
    all_misses += static_cast<double>(each.misses);
    all_reads += static_cast<double>(each.hits + each.misses);
  }
  const bool has_rbc = all_rbc > 0;
  if (!has_rbc && sway_ < kForgottenSway) {
    *this = {};
    return;
  }
  const auto follow = [&](double& value, double latest, double scale_seconds) {
    value = std::lerp(value, latest, -std::expm1(-now.seconds / scale_seconds));
  };
  follow(sway_, has_rbc ? 1 : 0, has_rbc ? kBlameSeconds : kForgetSeconds);
  std::unordered_map<uint64_t, Record> records;
  for (const PartitionSnapshot& each : now.partitions) {
    const Record latest{
        .miss_share = static_cast<double>(each.misses) / std::max(all_misses, 1.0),
        .read_share = static_cast<double>(each.hits + each.misses) / std::max(all_reads, 1.0),
        .used_bytes = each.used_bytes};
    Record record = records_.try_emplace(each.identity, latest).first->second;
    const double blame = has_rbc ? each.rbc / all_rbc : 0;
    follow(record.blame, blame, has_rbc ? kBlameSeconds : kForgetSeconds);
    follow(record.lasting_blame, blame, has_rbc ? kLastingSeconds : kForgetSeconds);
    if (has_rbc && all_misses > 0) {
      follow(record.miss_share, latest.miss_share, kTrafficSeconds);
      follow(record.read_share, latest.read_share, kTrafficSeconds);
      follow(record.used_bytes, latest.used_bytes, kTrafficSeconds);
    }
    records.emplace(each.identity, record);
  }
  records_ = std::move(records);
}

MissCost MissCosts::Of(const PartitionSnapshot& partition, Bytes cache_bytes) const {
  constexpr double kMinShare = 0.001;
  const auto found = records_.find(partition.identity);
  if (found == records_.end()) return {};
  const Record& record = found->second;
  const double spread = sway_ * kSpreadShare / static_cast<double>(records_.size());
  // Reads count too, or one that fits and holds up nobody would outbid all that do.
  const double spread_over = record.miss_share + record.read_share / 10;
  const double blame_per_miss =
      record.blame / (record.miss_share + kMinShare) + spread / (spread_over + kMinShare);

  MissCurve curve = LruCurve(*partition.reuse, cache_bytes);
  const double earned_bytes = kKeptShare * record.lasting_blame * static_cast<double>(cache_bytes) *
                              SavableShareAround(curve, partition.used_bytes, cache_bytes);
  const double few = 1 + partition.reuse->reads / 200;  // misses that congest nothing
  const double misses = MissesAt(curve, record.used_bytes) + few;
  const double power = sway_ * kCongestionPower;
  return {.weight = 1 + kTailWorth * blame_per_miss,
          .by_size =
              [curve = std::move(curve), misses, few, power](double bytes) {
                const double change = (MissesAt(curve, bytes) + few) / misses;
                return std::pow(std::clamp(change, 1 / kMaxMissChange, kMaxMissChange), power);
              },
          .kept_bytes = std::min(earned_bytes, partition.used_bytes)};
}

}  // namespace sherwood::policies
