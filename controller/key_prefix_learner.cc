#include "controller/key_prefix_learner.h"

#include <algorithm>
#include <cctype>
#include <map>
#include <vector>

namespace sherwood::controller {
namespace {

constexpr size_t kMinPrefixBytes = 3;
constexpr size_t kMinKeysWithPrefix = 4;

size_t BytesSavedBy(std::string_view prefix, std::span<const std::string> keys) {
  return prefix.size() * std::ranges::count_if(keys, [prefix](const std::string& key) {
           return key.starts_with(prefix);
         });
}

}  // namespace

// In sorted order, the keys that share a prefix are neighbours.
std::string BestKeyPrefix(std::span<std::string> keys) {
  std::ranges::sort(keys);
  std::string_view best;
  size_t most_saved = 0;
  for (size_t first = 0; first < keys.size(); ++first) {
    const std::string_view key =
        std::string_view(keys[first]).substr(0, store::KeyPrefixes::kMaxBytes);
    for (size_t size = kMinPrefixBytes; size <= key.size(); ++size) {
      const std::string_view prefix = key.substr(0, size);
      if (std::ispunct(static_cast<unsigned char>(prefix.back())) == 0 ||
          (first > 0 && keys[first - 1].starts_with(prefix))) {
        continue;
      }
      size_t count = 1;
      while (first + count < keys.size() && keys[first + count].starts_with(prefix)) ++count;
      if (count < std::max(kMinKeysWithPrefix, keys.size() / 4) || count * size <= most_saved)
        continue;
      most_saved = count * size;
      best = prefix;
    }
  }
  return std::string(best);
}

// While nothing changes, the pause between looks doubles up to four seconds.
void KeyPrefixLearner::LearnIfDue(uint64_t inserts, Instant now) {
  constexpr size_t kSampledKeys = 1024;
  constexpr uint64_t kMinInserts = 1024;
  if (inserts < std::max(next_inserts_, kMinInserts) || now - last_look_ < pause_) return;
  std::map<PartitionId, std::vector<std::string>> by_partition;
  for (store::SampledItemKey& key : control_.SampleKeys(kSampledKeys))
    by_partition[key.partition].push_back(std::move(key.text));
  bool has_changed = false;
  for (auto& [partition, keys] : by_partition) {
    // A small store gives some keys twice.
    std::ranges::sort(keys);
    keys.erase(std::ranges::unique(keys).begin(), keys.end());
    has_changed |= Learn(partition, keys);
  }
  next_inserts_ = inserts + std::max(kMinInserts, control_.store().Stats().items / 4);
  last_look_ = now;
  pause_ = has_changed ? Duration(0.01) : std::min(2 * pause_ + Duration(0.01), Duration(4));
}

// A new prefix must be clearly better, as each takes an id until its last item has gone.
bool KeyPrefixLearner::Learn(PartitionId partition, std::span<std::string> keys) {
  const std::string best = BestKeyPrefix(keys);
  if (BytesSavedBy(best, keys) <= BytesSavedBy(control_.KeyPrefixOf(partition), keys) * 9 / 8)
    return false;
  control_.SetKeyPrefix(partition, best);
  return control_.KeyPrefixOf(partition) == best;
}

}  // namespace sherwood::controller
