#include "partition/label_discovery.h"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "partition/router.h"

namespace sherwood::partition {
namespace {

struct Tally {
  size_t keys = 0;
  std::unordered_set<std::string_view> first_labels;
};

// A label with a digit is more likely an id, such as user17, so it needs more keys.
size_t KeysNeeded(std::string_view label, size_t sample_size) {
  const bool has_digit = label.find_first_of("0123456789") != std::string_view::npos;
  return std::max<size_t>(has_digit ? 48 : 16, sample_size / 64);
}

std::vector<std::string_view> BusyLabels(std::span<const KeyLabels> keys, size_t level,
                                         size_t sample_size) {
  // Fewer different beginnings than this may be backends that have yet to earn their own.
  constexpr size_t kMinBeginnings = 64;
  std::unordered_map<std::string_view, Tally> tallies;
  for (const KeyLabels& labels : keys) {
    Tally& tally = tallies[labels[level]];
    ++tally.keys;
    if (level > 0) tally.first_labels.insert(labels[0]);
  }
  std::vector<std::string_view> busy;
  for (const auto& [label, tally] : tallies) {
    if (tally.keys < KeysNeeded(label, sample_size)) continue;
    if (level == 0 || tally.first_labels.size() >= kMinBeginnings) busy.push_back(label);
  }
  std::ranges::sort(busy, [&](std::string_view a, std::string_view b) {
    return std::pair(tallies[a].keys, b) > std::pair(tallies[b].keys, a);
  });
  return busy;
}

}  // namespace

std::vector<DiscoveredLabel> DiscoverLabels(std::span<const std::string_view> keys, char delimiter,
                                            const std::function<bool(std::string_view)>& is_known) {
  std::vector<KeyLabels> open;
  open.reserve(keys.size());
  for (const std::string_view key : keys) open.emplace_back(key, delimiter);

  std::vector<DiscoveredLabel> found;
  for (size_t level = 0; level < KeyLabels::kMax; ++level) {
    std::erase_if(open, [&](const KeyLabels& labels) {
      return labels.size() <= level || is_known(labels[level]);
    });
    for (const std::string_view label : BusyLabels(open, level, keys.size())) {
      std::erase_if(open, [&](const KeyLabels& labels) { return labels[level] == label; });
      if (std::ranges::find(found, label, &DiscoveredLabel::label) != found.end()) continue;
      found.push_back({std::string(label), level > 0});
    }
  }
  return found;
}

}  // namespace sherwood::partition
