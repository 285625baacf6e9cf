#include "store/stats/hot_keys.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace sherwood::store {
namespace {

constexpr double kHeatKeptPerSecond = 0.7;
// A steady rate times this is what a count holds when a second begins.
constexpr double kHeatSeconds = kHeatKeptPerSecond / (1 - kHeatKeptPerSecond);
// Less than this is forgotten.
constexpr float kFaintestSamples = 0.1F;

}  // namespace

HotKeys::HotKeys(const HotKeysOptions& options)
    : sets_(std::max<size_t>(options.keys / kWays, 1)),
      samples_per_second_(options.samples_per_second),
      tallies_(sets_ * kWays),
      names_(sets_ * kWays) {}

void HotKeys::Add(const Key& key, bool is_write, uint32_t weight, Seconds now) {
  if (!mutex_.TryLock()) return;
  AgeTo(now);
  // A burst must not be sampled at the rate of the quiet before it.
  commands_this_second_ += weight;
  if (commands_this_second_ > uint64_t{2} * samples_per_second_ * stride()) stride_ = 2 * stride();

  const auto set = std::span(tallies_).subspan(Scale(SplitBits(key.hash), sets_) * kWays, kWays);
  auto tally = std::ranges::find(set, key.hash, &Tally::hash);
  if (tally == set.end()) {
    tally = std::ranges::min_element(set, {}, &Tally::count);
    *tally = {.hash = key.hash, .inherited = tally->count()};
    Name& name = names_[static_cast<size_t>(&*tally - tallies_.data())];
    name.bytes = static_cast<uint8_t>(key.text.copy(name.text.data(), name.text.size()));
  }
  (is_write ? tally->writes : tally->reads) += static_cast<float>(weight);
  ++tally->samples;
  mutex_.Unlock();
}

void HotKeys::AgeTo(Seconds now) {
  if (now <= second_) return;
  const Seconds elapsed = now - second_;
  const auto kept = static_cast<float>(std::pow(kHeatKeptPerSecond, elapsed));
  for (Tally& tally : tallies_) {
    for (float* part : {&tally.inherited, &tally.reads, &tally.writes, &tally.samples}) {
      *part *= kept;
    }
    if (tally.samples < kFaintestSamples) tally = {};
  }
  stride_ = static_cast<uint32_t>(1 + commands_this_second_ / elapsed / samples_per_second_);
  commands_this_second_ = 0;
  second_ = now;
}

std::vector<KeyRate> HotKeys::Top(size_t most, double now) {
  const MutexLock lock(mutex_);
  AgeTo(static_cast<Seconds>(now));
  std::vector<const Tally*> ranked;
  for (const Tally& tally : tallies_) {
    if (tally.samples > 0) ranked.push_back(&tally);
  }
  const auto end = ranked.begin() + static_cast<ptrdiff_t>(std::min(most, ranked.size()));
  const auto hotter = [](const Tally* a, const Tally* b) {
    return a->reads + a->writes > b->reads + b->writes;
  };
  std::nth_element(ranked.begin(), end, ranked.end(), hotter);
  std::sort(ranked.begin(), end, hotter);

  const auto seconds = static_cast<float>(kHeatSeconds + std::clamp(now - second_, 0.0, 1.0));
  std::vector<KeyRate> top;
  for (const Tally* tally : std::span(ranked.begin(), end)) {
    const Name& name = names_[static_cast<size_t>(tally - tallies_.data())];
    top.push_back({std::string(name.text.data(), name.bytes), tally->reads / seconds,
                   tally->writes / seconds, tally->samples});
  }
  return top;
}

}  // namespace sherwood::store
