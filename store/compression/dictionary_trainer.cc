#include "store/compression/dictionary_trainer.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace sherwood::store {
namespace {

constexpr size_t kMinDictionaryBytes = 4 * kKiB;
constexpr size_t kMaxDictionaryBytes = 128 * kKiB;
constexpr Bytes kValueBytesPerDictionaryByte = 256;
constexpr Bytes kSampleBytesPerDictionaryByte = 32;
constexpr Bytes kMinPartitionBytes = 256 * kKiB;
constexpr double kMinSavedShare = 0.1;

}  // namespace

bool DictionaryTrainer::Review(bool is_on_by_default, Instant now) {
  const bool frees_tables = now - tables_freed_at_ > std::chrono::seconds(10);
  if (frees_tables) tables_freed_at_ = now;
  bool has_trained = false;
  Bytes table_bytes = 0;
  for (const PartitionId id : store_.Partitions()) {
    if (!encodings_.RulesOf(id).compress.value_or(is_on_by_default)) {
      if (partitions_.erase(id) > 0) encodings_.SetSavedShare(id, 0);
      continue;
    }
    Partition& state = partitions_[id];
    Follow(id, state);
    JudgeRecentItems(id, state);
    if (const size_t bytes = has_trained ? 0 : DueBytes(id, state, now); bytes > 0) {
      Train(id, state, bytes, now);
      has_trained = true;
    }
    if (!state.tables) continue;
    if (frees_tables) state.tables->FreeUnused();
    table_bytes += state.tables->MemoryBytes();
  }
  for (const auto& [id, entry] : encodings_.dictionaries.List()) {
    // Only a partition's own setting expands its items. The server's just stops compressing.
    if (!encodings_.RulesOf(entry.partition).compress.value_or(true)) {
      encodings_.dictionaries.WithdrawOne(id);
    } else if (!partitions_.contains(entry.partition)) {
      encodings_.dictionaries.Supersede(entry.partition);
    }
  }
  encodings_.dictionaries.set_encoder_bytes(table_bytes);
  encodings_.dictionaries.Collect();
  return has_trained;
}

void DictionaryTrainer::Follow(PartitionId id, Partition& state) {
  const DictionaryId current = encodings_.dictionaries.CurrentOf(id);
  if (current == state.id) return;
  state = {.id = current};
  encodings_.SetSavedShare(id, 0);
  if (current == kNoDictionary) return;
  // Only this thread frees dictionaries.
  state.wanted_bytes =
      state.tables.emplace(encodings_.dictionaries.Get(current)).dictionary().bytes().size();
}

std::optional<DictionaryTrainer::Current> DictionaryTrainer::CurrentOf(PartitionId id) {
  const auto found = partitions_.find(id);
  if (found == partitions_.end()) return std::nullopt;
  Partition& state = found->second;
  if (!state.tables || state.id != encodings_.dictionaries.CurrentOf(id)) return std::nullopt;
  return Current{state.id, *state.tables};
}

void DictionaryTrainer::Count(PartitionId id, Bytes before, Bytes after) {
  Partition& state = partitions_.at(id);
  ++state.items;
  state.bytes_before += before;
  state.bytes_after += after;
}

// The ratio has fallen if the items keep a sixth more of their memory than expected.
void DictionaryTrainer::JudgeRecentItems(PartitionId id, Partition& state) {
  constexpr uint64_t kMinItems = 256;
  if (state.items < kMinItems && state.bytes_before < 4 * kMiB) return;
  const double kept = static_cast<double>(std::exchange(state.bytes_after, 0)) /
                      static_cast<double>(std::exchange(state.bytes_before, 0));
  state.items = 0;
  encodings_.SetSavedShare(id, static_cast<float>(1 - kept));
  if (state.expected_share == 0) state.expected_share = 1 - kept;
  state.has_worsened = kept > std::min((1 - state.expected_share) * 7 / 6, 1 - kMinSavedShare / 2);
}

size_t DictionaryTrainer::DueBytes(PartitionId id, const Partition& state, Instant now) const {
  const Bytes plain_bytes = PlainBytesOf(store_.store().StatsOf(id));
  if (plain_bytes < kMinPartitionBytes) return 0;
  const size_t wanted_bytes =
      std::clamp<size_t>(std::bit_floor(std::min(plain_bytes, store_.store().limit_bytes() / 2) /
                                        kValueBytesPerDictionaryByte),
                         kMinDictionaryBytes, kMaxDictionaryBytes);
  const bool has_grown = wanted_bytes >= 2 * state.wanted_bytes;
  const bool needs_one = state.id == kNoDictionary || state.has_worsened;
  return has_grown || (needs_one && now >= state.next_trial) ? wanted_bytes : 0;
}

void DictionaryTrainer::Train(PartitionId id, Partition& state, size_t dictionary_bytes,
                              Instant now) {
  DictionaryTable& dictionaries = encodings_.dictionaries;
  const uint64_t generation = dictionaries.GenerationOf(id);
  const ValueSample sample(store_, id, kSampleBytesPerDictionaryByte * dictionary_bytes);
  const double old_share = state.tables ? sample.SavedShare(*state.tables, encoder_) : 0;
  state.wanted_bytes = dictionary_bytes;
  state.has_worsened = false;
  state.expected_share = old_share;
  state.pause = std::clamp(2 * state.pause, Duration(2), Duration(600));

  if (const std::shared_ptr<const Dictionary> trained = sample.Train(dictionary_bytes, encoder_)) {
    SearchTables tables(trained);
    const double share = sample.SavedShare(tables, encoder_);
    const double saved_bytes =
        share * static_cast<double>(PlainBytesOf(store_.store().StatsOf(id)));
    const bool pays =
        share >= kMinSavedShare &&
        saved_bytes > static_cast<double>(trained->MemoryBytes() + tables.MemoryBytes());
    const bool is_better = 1 - share < 0.99 * (1 - old_share);
    const DictionaryId added =
        pays && is_better ? dictionaries.Add(id, trained, generation) : kNoDictionary;
    if (added != kNoDictionary) {
      // After a poor dictionary or none, there are plain items that no queue holds.
      if (old_share < share / 2) encodings_.needs_scan = true;
      encodings_.is_in_use = true;
      encodings_.SetSavedShare(id, static_cast<float>(share));
      state = {.id = added,
               .tables = std::move(tables),
               .wanted_bytes = dictionary_bytes,
               .expected_share = share,
               .pause = Duration(1)};
    }
  }
  state.next_trial = After(now, state.pause);
  if (state.tables && state.expected_share < kMinSavedShare) {
    dictionaries.Supersede(id);
    encodings_.SetSavedShare(id, 0);
    state.id = kNoDictionary;
    state.tables.reset();
  }
}

}  // namespace sherwood::store
