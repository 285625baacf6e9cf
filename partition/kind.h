#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace sherwood::partition {

// The names that a discovered pattern spells out: "shop" and "post_meta" for `shop:*:post_meta:*`.
// Patterns of the same kind share a partition.
using Kind = std::vector<std::string>;

Kind KindOf(std::string_view pattern);

// The last of its names that says something: `sessions` for `django.contrib.sessions.cache.*`.
std::string ShortNameOf(const Kind& kind);

// All its names, joined by dots.
std::string FullNameOf(const Kind& kind);

// A partition's name for each kind: its short name, with another of its names added where kinds
// would share one, as in `orders.list` and `users.list`. The order of the kinds does not matter.
std::vector<std::string> NameKinds(std::span<const Kind> kinds);

}  // namespace sherwood::partition
