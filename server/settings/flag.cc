#include "server/settings/flag.h"

#include <algorithm>
#include <vector>

#include "server/settings/words.h"

namespace sherwood::server {
namespace {

// Like gflags' own registry, it is written only before main.
std::vector<Flag>& Registry() {
  static std::vector<Flag> flags;
  return flags;
}

std::string Canonical(std::string_view name) {
  std::string canonical = Lowercase(name);
  std::ranges::replace(canonical, '-', '_');
  return canonical;
}

}  // namespace

std::string FlagValue::Path() const {
  if (text.starts_with('/')) return text;
  return directory + (directory.ends_with('/') ? "" : "/") + text;
}

std::string Flag::LongName() const {
  std::string dashed = name;
  std::ranges::replace(dashed, '_', '-');
  return dashed;
}

bool DeclareFlag(const Flag& flag) noexcept {
  Registry().push_back(flag);
  return true;
}

std::span<const Flag> AllFlags() { return Registry(); }

const Flag* FindFlag(std::string_view name) {
  const std::string canonical = Canonical(name);
  for (const Flag& flag : AllFlags()) {
    if (canonical == flag.name) return &flag;
  }
  return nullptr;
}

const Flag* NearestFlag(std::string_view name) {
  std::vector<std::string_view> names;
  for (const Flag& flag : AllFlags()) names.emplace_back(flag.name);
  return FindFlag(NearestName(Canonical(name), names));
}

}  // namespace sherwood::server
