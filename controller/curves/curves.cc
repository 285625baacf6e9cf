#include "controller/curves/curves.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/background_yield.h"
#include "base/fair_shares.h"

namespace sherwood::controller {
namespace {

// With the shadows' half a percent, this takes about 2% of the cache. Beyond the
// upper bound, more keys no longer make a better curve.
double BudgetBytes(Bytes memory_bytes) {
  return std::clamp(0.015 * static_cast<double>(memory_bytes), 128.0 * kKiB, 6.0 * kMiB);
}

// Histograms, and a hundred keys.
constexpr double kMinBytesPerPartition = 6 * kKiB;

}  // namespace

void Curves::Follow(const partition::Table& table) {
  const std::vector<partition::Partition>& partitions = table.partitions();
  const bool all_fit = static_cast<double>(partitions.size()) * kMinBytesPerPartition <=
                       BudgetBytes(table.memory_bytes());
  // The bins scale with the memory, so a new limit starts them afresh.
  const bool keeps = std::exchange(memory_bytes_, table.memory_bytes()) == table.memory_bytes();
  std::vector<std::unique_ptr<Tracked>> before = std::exchange(tracked_, {});
  for (const partition::Partition& entry :
       all_fit ? std::span(partitions) : std::span<const partition::Partition>()) {
    if (entry.id >= tracked_.size()) tracked_.resize(entry.id + 1);
    if (keeps && entry.id < before.size() && before[entry.id] != nullptr &&
        before[entry.id]->identity == entry.identity) {
      tracked_[entry.id] = std::move(before[entry.id]);
      continue;
    }
    const store::PartitionStats stats = control_.store().StatsOf(entry.id);
    tracked_[entry.id] = std::make_unique<Tracked>(Tracked{
        entry.identity, ReuseTracker(memory_bytes_), stats.all_hits() + stats.all_misses()});
    SetShare(entry.id, 1);
  }
  for (size_t id = 0; id < before.size(); ++id) {
    if (Find(id) == nullptr) control_.SetSampledShare(store::SampleFeed::kCurves, id, 0);
  }
}

Duration Curves::Drain(const partition::Table& table, const store::Traffic& traffic, Instant now) {
  constexpr ptrdiff_t kSamplesPerSlice = 32;

  const size_t fullest = control_.DrainSamples(store::SampleFeed::kCurves, samples_);
  const Seconds store_now = control_.store().now();
  for (const store::AccessSample& sample : samples_) {
    if (Find(sample.partition) == nullptr) continue;
    Tracked& tracked = *tracked_[sample.partition];
    tracked.tracker.Record(sample, store_now);
    ++tracked.samples;
    if ((&sample - samples_.data()) % kSamplesPerSlice == kSamplesPerSlice - 1) YieldToWorkers();
  }
  samples_since_review_ += samples_.size();
  if (samples_since_review_ >= store::SampleRing::kCapacity && !tracked_.empty()) {
    Review(table, traffic.misses, now);
  }
  const Duration elapsed = now - std::exchange(last_drain_, now);
  return elapsed * (store::SampleRing::kCapacity / 3.0) / (static_cast<double>(fullest) + 1);
}

// Weighted max-min fair shares of the two budgets. The weight grows with the square root of the
// target, as more depends on a larger partition's curve.
void Curves::Review(const partition::Table& table, uint64_t misses, Instant now) {
  // allowed = 20,000 a second + 3 for each miss. A sample is cheap beside a trip to a backend.
  constexpr double kSamplesPerSecond = 20'000;
  constexpr double kSamplesPerMiss = 3;
  const double allowed_samples =
      kSamplesPerSecond * Duration(now - std::exchange(last_review_, now)).count() +
      kSamplesPerMiss * static_cast<double>(misses - std::exchange(misses_at_review_, misses));
  // Token bucket: unused allowance is saved up for bursts.
  sample_credit_ =
      std::min(sample_credit_ + allowed_samples - static_cast<double>(samples_since_review_),
               kMaxSampleCredit);
  samples_since_review_ = 0;

  std::vector<Share> key_claims;
  std::vector<Share> sample_claims;
  const double key_budget =
      BudgetBytes(memory_bytes_) - static_cast<double>(table.partitions().size() * sizeof(Tracked));
  const double equal_share =
      static_cast<double>(memory_bytes_) / static_cast<double>(table.partitions().size());
  for (const partition::Partition& entry : table.partitions()) {
    const Tracked& tracked = *tracked_[entry.id];
    const double weight = std::sqrt(entry.target_bytes + equal_share / 4);
    const double room_to_grow = std::min(1 / tracked.tracker.sampled_share(), 4.0);
    key_claims.push_back({weight, 0, static_cast<double>(tracked.tracker.keys()) * room_to_grow});
    sample_claims.push_back({weight, 0, tracked.samples * room_to_grow});
  }
  const std::vector<double> keys = FairShares(key_budget / ReuseStack::kBytesPerKey, key_claims);
  const std::vector<double> samples = FairShares(allowed_samples, sample_claims);

  for (size_t i = 0; i < table.partitions().size(); ++i) {
    const PartitionId id = table.partitions()[i].id;
    Tracked& tracked = *tracked_[id];
    const double key_room = (keys[i] + 1) / (static_cast<double>(tracked.tracker.keys()) + 1);
    const double sample_room = (samples[i] + 1) / (std::exchange(tracked.samples, 0) + 1);
    const double room = sample_credit_ < 0 ? std::min(key_room, sample_room) : key_room;
    // Keys that join the sample look cold at first, so it grows only after a long calm.
    constexpr int kCalmReviews = 64;
    tracked.calm_reviews = std::min(key_room, sample_room) > 3 ? tracked.calm_reviews + 1 : 0;
    if (room < 0.999) SetShare(id, tracked.tracker.sampled_share() * std::clamp(room, 0.25, 0.9));
    if (tracked.calm_reviews == kCalmReviews) SetShare(id, tracked.tracker.sampled_share() * 2);
  }
  sample_credit_ = std::max(sample_credit_, 0.0);
}

void Curves::SetShare(PartitionId id, double share) {
  constexpr double kMinShare = 1e-6;
  share = std::clamp(share, kMinShare, 1.0);
  tracked_[id]->tracker.SetSampledShare(share, control_.store().now());
  tracked_[id]->calm_reviews = 0;
  control_.SetSampledShare(store::SampleFeed::kCurves, id, share);
}

bool Curves::IsStale(const store::Traffic& traffic) const {
  return traffic.inserted_bytes - at_last_aging_.inserted_bytes > memory_bytes_ / 2;
}

void Curves::Age(const partition::Table& table, const policies::CacheSummary& cache,
                 const store::Traffic& traffic) {
  const double factor = PassTime(cache, traffic);
  if (tracked_.empty()) return;
  for (const partition::Partition& entry : table.partitions()) {
    Tracked& tracked = *tracked_[entry.id];
    const store::PartitionStats stats = control_.store().StatsOf(entry.id);
    const uint64_t seen = stats.all_hits() + stats.all_misses();
    tracked.tracker.Age(static_cast<double>(seen - std::exchange(tracked.reads_seen, seen)),
                        factor);
  }
}

std::vector<policies::ReuseProfile> Curves::Profiles(const partition::Table& table,
                                                     const policies::CacheSummary& cache,
                                                     const store::Traffic& traffic) {
  Age(table, cache, traffic);
  std::vector<policies::ReuseProfile> profiles;
  if (tracked_.empty()) return profiles;
  for (const partition::Partition& entry : table.partitions())
    profiles.push_back(tracked_[entry.id]->tracker.profile());
  return profiles;
}

// Time is counted in turnovers: how often what came in would have filled the cache. Reads count a
// little too, so that a cache that holds everything still forgets.
double Curves::PassTime(const policies::CacheSummary& cache, const store::Traffic& traffic) {
  constexpr double kHalfLifeTurnovers = 4;

  constexpr double kReadsPerInsert = 100;
  const store::Traffic before = std::exchange(at_last_aging_, traffic);
  const auto reads =
      static_cast<double>(traffic.hits + traffic.misses - before.hits - before.misses);
  const double turnovers = static_cast<double>(traffic.inserted_bytes - before.inserted_bytes) /
                               static_cast<double>(cache.memory_bytes) +
                           reads / kReadsPerInsert / cache.Items();
  return std::exp2(-turnovers / kHalfLifeTurnovers);
}

const ReuseTracker* Curves::Find(PartitionId id) const {
  return id < tracked_.size() && tracked_[id] != nullptr ? &tracked_[id]->tracker : nullptr;
}

Bytes Curves::MemoryBytes() const {
  Bytes bytes = 0;
  for (const auto& each : tracked_) bytes += each == nullptr ? 0 : each->tracker.MemoryBytes();
  return bytes;
}

}  // namespace sherwood::controller
