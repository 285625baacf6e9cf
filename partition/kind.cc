#include "partition/kind.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "base/formatting.h"
#include "partition/key_parts.h"
#include "partition/pattern.h"

namespace sherwood::partition {
namespace {

// Cuts a long name at a word's start, if there is one.
std::string Shortened(std::string name, size_t max_bytes) {
  if (name.size() <= max_bytes) return name;
  const size_t cut = name.find_first_of("._-", name.size() - max_bytes - 1);
  return cut == std::string::npos ? name.substr(0, max_bytes) : name.substr(cut + 1);
}

std::string AsPartitionName(std::string_view name) { return Shortened(Printable(name), 40); }

size_t ShortNameIndex(const Kind& kind) {
  for (const size_t min_bytes : {3, 1}) {
    for (size_t i = kind.size(); i-- > 0;) {
      if (kind[i].size() >= min_bytes && !IsFillerWord(kind[i])) return i;
    }
  }
  return 0;
}

// The short name, with the nearest name that the fewest of the rivals have too.
std::string QualifiedName(const Kind& kind, const std::vector<const Kind*>& rivals) {
  const size_t own = ShortNameIndex(kind);
  size_t best = own;
  auto fewest = static_cast<ptrdiff_t>(rivals.size());
  for (size_t i = kind.size(); i-- > 0;) {
    const ptrdiff_t sharers = std::ranges::count_if(
        rivals, [&](const Kind* rival) { return std::ranges::count(*rival, kind[i]) > 0; });
    if (sharers >= fewest) continue;
    fewest = sharers;
    best = i;
  }
  if (best == own) return ShortNameOf(kind);
  return AsPartitionName(kind[std::min(best, own)]) + "." +
         AsPartitionName(kind[std::max(best, own)]);
}

// A namespace may come after the telling name, as `wiki` does in `blob:wiki:*` beside several kinds
// such as `wiki:page:*`.
std::vector<Kind> WithoutTrailingNamespaces(std::span<const Kind> kinds) {
  constexpr size_t kKindsInNamespace = 3;
  std::map<std::string_view, size_t> kinds_under;
  for (const Kind& kind : kinds) {
    for (const std::string& name : std::span(kind).first(ShortNameIndex(kind))) ++kinds_under[name];
  }
  std::vector<Kind> trimmed(kinds.begin(), kinds.end());
  for (size_t i = 0; i < kinds.size(); ++i) {
    const Kind& kind = kinds[i];
    const size_t last = ShortNameIndex(kind);
    if (last == 0 || kinds_under[kind[last]] < kKindsInNamespace) continue;
    if (kinds_under[kind[last - 1]] == 1) trimmed[i].resize(last);
  }
  return trimmed;
}

}  // namespace

Kind KindOf(std::string_view pattern) {
  Kind kind;
  for (const std::string& literal : ParsePattern(pattern)) {
    bool follows_word = false;
    for (const KeyPart& part : SplitKey(literal)) {
      if (follows_word && JoinsWords(part.separators)) {
        kind.back().append(part.separators).append(part.text);
      } else {
        kind.emplace_back(part.text);
      }
      follows_word = true;
    }
  }
  if (kind.empty()) kind.emplace_back("keys");
  return kind;
}

std::string ShortNameOf(const Kind& kind) { return AsPartitionName(kind[ShortNameIndex(kind)]); }

std::string FullNameOf(const Kind& kind) {
  return Shortened(Printable(fmt::format("{}", fmt::join(kind, "."))), 200);
}

std::vector<std::string> NameKinds(std::span<const Kind> kinds) {
  const std::vector<Kind> trimmed = WithoutTrailingNamespaces(kinds);
  std::map<std::string, std::vector<const Kind*>> by_short_name;
  for (const Kind& kind : trimmed) by_short_name[ShortNameOf(kind)].push_back(&kind);
  std::vector<std::string> names;
  std::map<std::string, size_t> uses;
  for (const Kind& kind : trimmed) {
    ++uses[names.emplace_back(QualifiedName(kind, by_short_name[ShortNameOf(kind)]))];
  }
  for (size_t i = 0; i < kinds.size(); ++i) {
    if (uses[names[i]] > 1) names[i] = FullNameOf(kinds[i]);
  }
  return names;
}

}  // namespace sherwood::partition
