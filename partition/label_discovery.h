#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace sherwood::partition {

struct DiscoveredLabel {
  std::string label;
  // It follows a part of the key that differs from key to key, like `cart` in `user83412:cart`.
  bool is_inner = false;
};

// The labels that deserve a partition, busiest first, judging by distinct keys that were stored
// lately. A label needs many keys, so that neither one hot key nor a prefix that is an id makes
// one.
std::vector<DiscoveredLabel> DiscoverLabels(std::span<const std::string_view> keys, char delimiter,
                                            const std::function<bool(std::string_view)>& is_known);

}  // namespace sherwood::partition
