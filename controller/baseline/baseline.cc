#include "controller/baseline/baseline.h"

#include <algorithm>
#include <cmath>

#include "base/background_yield.h"

namespace sherwood::controller {
namespace {

using Entry = SampledLru::Entry;

constexpr Bytes kCacheBytesPerKey = 2 * kKiB;
constexpr double kAgesHalfLifeTurnovers = 16;

// Samples of different threads may be a tick out of order.
uint32_t TicksBetween(uint32_t earlier, uint32_t later) {
  return std::max(static_cast<int32_t>(later - earlier), 0);
}

double TurnoversIn(store::Tick ticks) {
  return static_cast<double>(ticks) / store::kTicksPerTurnover;
}

// The limit, less the end of each page that no slot fills and each shard's part-empty pages.
double UsableBytes(const store::StoreStats& stats) {
  auto bytes = static_cast<double>((stats.pages_in_use + stats.free_pages) * kPageBytes);
  for (const store::ClassStats& each : stats.classes) {
    if (each.pages == 0 || each.slots_per_page == 1) continue;
    bytes -= static_cast<double>(each.pages * (kPageBytes - each.slots_per_page * each.slot_bytes));
    bytes -= static_cast<double>(std::min(each.pages, stats.shards) * kPageBytes) / 2;
  }
  return std::min(bytes, static_cast<double>(stats.limit_bytes));
}

}  // namespace

void Baseline::Follow(const partition::Table& table) {
  max_keys_ = std::clamp<size_t>(table.memory_bytes() / kCacheBytesPerKey, 8192, 32768);
  lru_.Reserve(max_keys_);
  capacity_bytes_ = UsableBytes(control_.store().Stats());
  // The other keys lie beyond the baseline, where they show the reuses that come late.
  const std::vector<size_t> fresh = strata_.Follow(table, max_keys_ * 2 / 5);
  tallies_.resize(strata_.size());
  for (const size_t stratum : fresh) tallies_[stratum] = {};

  std::vector<uint64_t> identities;
  for (const partition::Partition& each : table.partitions()) {
    if (each.id >= partitions_.size()) partitions_.resize(each.id + 1);
    if (partitions_[each.id].identity != each.identity) partitions_[each.id] = {each.identity};
    identities.push_back(each.identity);
  }
  misses_.KeepOnly(identities);
}

Duration Baseline::Drain(Instant now) {
  constexpr size_t kSamplesPerSlice = 64;
  if (const uint64_t flushes = control_.flushes();
      std::exchange(flushes_seen_, flushes) != flushes) {
    control_.DrainSamples(store::SampleFeed::kBaseline,
                          samples_);  // most are from before the flush
    DropIf([](const Entry& /*entry*/) { return true; });
  }
  const Seconds second = control_.store().now();
  if (earliest_expiry_ <= second) {
    earliest_expiry_ = kNeverExpires;
    DropIf([&](const Entry& entry) {
      if (entry.expiry > second) earliest_expiry_ = std::min(earliest_expiry_, entry.expiry);
      return entry.expiry <= second;
    });
  }

  const size_t fullest = control_.DrainSamples(store::SampleFeed::kBaseline, samples_);
  for (size_t i = 0; i < samples_.size(); ++i) {
    Record(samples_[i], second);
    if (i % kSamplesPerSlice == kSamplesPerSlice - 1) YieldToWorkers();
  }
  samples_since_review_ += samples_.size();
  PublishHorizon();
  if (samples_since_review_ >= max_keys_ / 4 ||
      control_.clock().tick() - reviewed_at_ >= store::kTicksPerTurnover / 4)
    Review(now);
  const Duration elapsed = now - std::exchange(last_drain_, now);
  return elapsed * (store::SampleRing::kCapacity / 3.0) / (static_cast<double>(fullest) + 1);
}

void Baseline::Record(const store::AccessSample& sample, Seconds now) {
  using enum store::AccessKind;
  Strata::Stratum& stratum = strata_.Of(sample.partition);
  // The sample was taken before the level rose, or before its partition was removed.
  if (!Strata::Includes(stratum.level, sample.hash) || sample.partition >= partitions_.size())
    return;
  ++stratum.samples;
  Entry* known = lru_.Find(sample.hash);
  if (known != nullptr && known->expiry <= now && sample.kind != kHit)
    Drop(*std::exchange(known, nullptr), sample.tick);

  const bool is_lookup = sample.kind == kHit || sample.kind == kMiss;
  if (is_lookup) Compare(sample, known);
  Entry entry{.hash = sample.hash,
              .footprint = sample.footprint,
              .expiry = sample.expiry,
              .tick = sample.tick,
              .partition = sample.partition,
              .reuse_class = sample.reuse_class,
              .level = stratum.level};
  bool stays = sample.kind != kMiss && sample.kind != kRemove;
  if (known != nullptr) {
    if (known->is_timed) {
      tallies_[strata_.IndexOf(known->partition)].EndWait(
          known->reuse_class, TicksBetween(known->tick, sample.tick), is_lookup);
    }
    // What the cache missed and the baseline hit stays in the baseline, whether or not it is stored
    // again.
    if (sample.kind == kMiss && known->zone == SampledLru::kInside) {
      entry.footprint = known->footprint;
      entry.expiry = known->expiry;
      entry.is_timed = false;
      stays = true;
    }
    lru_.Erase(*known);
  } else if (sample.kind == kHit || sample.kind == kReplace) {
    DiscountRestored(entry.bytes());
  }
  if (sample.kind == kInsert && sample.reuse_class < store::kUnusedWriteClass)
    partitions_[sample.partition].comparison.missed_bytes += entry.bytes();
  if (stays) Push(entry);
}

void Baseline::Compare(const store::AccessSample& sample, const Entry* entry) {
  const uint8_t level = strata_.Of(sample.partition).compared_level;
  if (!Strata::Includes(level, sample.hash)) return;
  const bool is_hit = sample.kind == store::AccessKind::kHit;
  // A hit on a key that the sample lacks is judged by the item's own idle time.
  const bool is_baseline_hit =
      entry != nullptr ? entry->zone == SampledLru::kInside
                       : is_hit && (!stand_ins_.empty() ||
                                    horizon_ + sample.idle_ticks <= control_.clock().tick());
  PartitionState& partition = partitions_[sample.partition];
  const double weight = std::ldexp(1, level);
  ++partition.comparison.samples;
  if (sample.is_get && entry != nullptr && !is_baseline_hit)
    matching_size_.CountDeepReuse(TicksBetween(entry->tick, sample.tick), weight);
  if (is_hit == is_baseline_hit) return;

  const double excess = is_hit ? -1 : 1;
  partition.comparison.excess_misses.Add(excess, weight);
  partition.comparison.excess_missed_bytes.Add(
      excess * (is_hit ? sample.footprint : entry->footprint), weight);
  if (!sample.is_get) return;
  misses_.Add(partition.identity, -excess * weight);
  matching_size_.CountSaved(-excess * weight);
}

void Baseline::Push(const Entry& entry) {
  earliest_expiry_ = std::min(earliest_expiry_, entry.expiry);
  lru_.Push(entry);
  lru_.Fit(capacity_bytes_);
  while (lru_.size() > max_keys_ && lru_.count(SampledLru::kBeyond) > 0)
    Drop(*lru_.Oldest(SampledLru::kBeyond), entry.tick);
}

void Baseline::Drop(const Entry& entry, uint32_t tick) {
  if (entry.is_timed)
    tallies_[strata_.IndexOf(entry.partition)].EndWait(entry.reuse_class,
                                                       TicksBetween(entry.tick, tick), false);
  lru_.Erase(entry);
}

template <typename Predicate>
void Baseline::DropIf(Predicate drops) {
  const uint32_t tick = control_.clock().now().tick;
  lru_.ForEach([&](Entry& entry) {
    if (drops(entry)) Drop(entry, tick);
  });
}

void Baseline::FlushPartition(PartitionId id) {
  DropIf([id](const Entry& entry) { return entry.partition == id; });
}

// The items were restored coldest first, at an even pace on the store's clock.
void Baseline::CoverRestoredItems() {
  constexpr uint64_t kStandIns = 256;
  const Bytes bytes = control_.store().Stats().used_bytes / kStandIns;
  const store::Tick ticks = control_.clock().tick();
  const auto level = static_cast<uint8_t>(std::bit_width(bytes >> 31));
  for (uint64_t i = 0; i < kStandIns && bytes > 0; ++i) {
    Push({.hash = stand_ins_.emplace_back(i),
          .footprint = static_cast<uint32_t>(bytes >> level),
          .tick = static_cast<uint32_t>(ticks * i / kStandIns),
          .partition = kMaxPartitions,
          .is_timed = false,
          .level = level});
  }
}

// A restored item has shown up under its own key, so the stand-ins must no longer count it.
void Baseline::DiscountRestored(double bytes) {
  restored_bytes_seen_ += stand_ins_.empty() ? 0 : bytes;
  while (!stand_ins_.empty()) {
    const Entry* const hottest = lru_.Find(stand_ins_.back());
    if (hottest == nullptr || hottest->zone != SampledLru::kInside) return stand_ins_.clear();
    if (restored_bytes_seen_ < hottest->bytes()) return;
    restored_bytes_seen_ -= hottest->bytes();
    lru_.Erase(*hottest);
    stand_ins_.pop_back();
  }
}

void Baseline::Review(Instant now) {
  // allowed = 50,000 a second + 2 for each miss. A sample is cheap beside a trip to a backend.
  const uint64_t misses = control_.store().traffic().misses;
  const double max_samples =
      50'000 * Duration(now - std::exchange(last_review_, now)).count() +
      2 * static_cast<double>(misses - std::exchange(misses_at_review_, misses));
  samples_since_review_ = 0;
  capacity_bytes_ = UsableBytes(control_.store().Stats());

  std::vector<size_t> keys_inside(strata_.size());
  lru_.ForEach([&](const Entry& entry) {
    if (entry.zone != SampledLru::kBeyond) ++keys_inside[strata_.IndexOf(entry.partition)];
  });
  if (strata_.Review(keys_inside, std::max(static_cast<size_t>(max_samples), max_keys_ / 8),
                     horizon_)) {
    DropIf([this](Entry& entry) {
      const uint8_t level = strata_.Of(entry.partition).level;
      if (entry.partition == kMaxPartitions || entry.level >= level) return false;
      lru_.SetLevel(entry, level);
      return !Strata::Includes(level, entry.hash);
    });
  }
  const store::Tick tick = control_.clock().tick();
  matching_size_.Update(lru_, static_cast<uint32_t>(tick), capacity_bytes_,
                        std::exp2(-TurnoversIn(tick - std::exchange(reviewed_at_, tick)) / 4));
}

// An item that the baseline has evicted does not come back when others are deleted, so both
// horizons only advance.
void Baseline::PublishHorizon() {
  const store::Tick now = control_.clock().tick();
  const auto tick_of = [now](const Entry* entry) {
    return entry == nullptr ? 0
                            : now - std::min<store::Tick>(
                                        now, TicksBetween(entry->tick, static_cast<uint32_t>(now)));
  };
  const store::Tick beyond = tick_of(lru_.Newest(SampledLru::kBeyond));
  horizon_ = std::max({horizon_, beyond, tick_of(lru_.Newest(SampledLru::kMargin))});
  safe_horizon_ = std::max(safe_horizon_, beyond);
  control_.SetBaselineHorizon(safe_horizon_);
}

policies::BaselineComparison Baseline::TakeComparison(PartitionId id) {
  return std::exchange(partitions_[id].comparison, {});
}

std::vector<policies::ReuseAges> Baseline::ReadAges() {
  const store::Tick tick = control_.clock().tick();
  lru_.ForEach([&](const Entry& entry) {
    if (!entry.is_timed) return;
    tallies_[strata_.IndexOf(entry.partition)].CountOpenWait(
        entry.reuse_class, TicksBetween(entry.tick, static_cast<uint32_t>(tick)));
  });
  const auto keep = static_cast<float>(
      std::exp2(-TurnoversIn(tick - std::exchange(ages_read_at_, tick)) / kAgesHalfLifeTurnovers));
  std::vector<policies::ReuseAges> ages;
  ages.reserve(tallies_.size());
  for (AgeTally& tally : tallies_) ages.push_back(tally.Read(keep));
  return ages;
}

void Baseline::ForgetSignals() {
  std::ranges::fill(tallies_, AgeTally());
  for (PartitionState& each : partitions_) each.comparison = {};
  lru_.ForEach([](Entry& entry) { entry.is_timed = false; });
}

Bytes Baseline::MemoryBytes() const {
  return lru_.MemoryBytes() + tallies_.size() * sizeof(AgeTally);
}

}  // namespace sherwood::controller
