#include "partition/router.h"

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <tuple>

#include "base/key.h"
#include "partition/pattern_trie.h"

namespace sherwood::partition {
namespace {

struct TextHash {
  // NOLINTBEGIN(readability-identifier-naming): the names that the map looks for
  using is_transparent = void;
  using is_avalanching = void;
  // NOLINTEND(readability-identifier-naming)
  size_t operator()(std::string_view text) const { return HashKey(text, 0); }
};
using NameMap = boost::unordered_flat_map<std::string, PartitionId, TextHash, std::equal_to<>>;

bool IsLetter(char c) {
  const auto byte = static_cast<unsigned char>(c);
  return byte >= 0x80 || static_cast<unsigned>((byte | 0x20) - 'a') < 26;
}

// Calls `visit` with each label until it returns true. Lazy, as the first label usually decides.
template <typename Visit>
void ForEachLabel(std::string_view key, char delimiter, Visit visit) {
  size_t labels = 0;
  size_t begin = 0;
  bool has_letter = false;
  for (size_t at = 0; at <= key.size(); ++at) {
    if (at < key.size() && key[at] != delimiter) {
      has_letter |= IsLetter(key[at]);
      continue;
    }
    if (at - begin == key.size()) return;  // no delimiter at all
    if (has_letter && at - begin <= KeyLabels::kMaxBytes) {
      if (visit(key.substr(begin, at - begin)) || ++labels == KeyLabels::kMax) return;
    }
    begin = at + 1;
    has_letter = false;
  }
  const std::string_view first = key.substr(0, key.find(delimiter));
  if (labels == 0 && !first.empty() && first.size() <= KeyLabels::kMaxBytes) visit(first);
}

// One prefix, pattern or label of a partition.
struct Rule {
  enum Kind : uint8_t { kConfigured, kDiscovered, kLabel };

  Kind kind;
  PatternLiterals literals;

  bool operator<(const Rule& other) const {
    return std::tie(kind, literals) < std::tie(other.kind, other.literals);
  }
};

// Whether a key that `old` routes could go by `added` instead.
bool MayTakeKeys(const Rule& added, const Rule& old) {
  if (old.kind < added.kind) return false;
  return old.kind == Rule::kLabel || MayOverlap(added.literals, old.literals);
}

}  // namespace

KeyLabels::KeyLabels(std::string_view key, char delimiter) {
  ForEachLabel(key, delimiter, [this](std::string_view label) {
    labels_[size_++] = label;
    return false;
  });
}

struct Router::Tables {
  PatternTrie configured;
  PatternTrie discovered;
  NameMap labels;
  std::map<Rule, PartitionId> rules;  // all of the above, to compare routers
};

Router::Router(char delimiter) : delimiter_(delimiter), tables_(std::make_unique<Tables>()) {}

Router::~Router() = default;

void Router::Add(PartitionId id, const PartitionSpec& spec) {
  const auto add = [&](Rule::Kind kind, PatternLiterals literals) {
    (kind == Rule::kConfigured ? tables_->configured : tables_->discovered).Add(literals, id);
    tables_->rules.emplace(Rule{kind, std::move(literals)}, id);
  };
  for (const std::string& prefix : spec.prefixes) add(Rule::kConfigured, {prefix, ""});
  for (const std::string& text : spec.patterns) add(Rule::kConfigured, ParsePattern(text));
  for (const std::string& text : spec.discovered_patterns) {
    add(Rule::kDiscovered, ParsePattern(text));
  }
  if (spec.label.empty()) return;
  tables_->labels.emplace(spec.label, id);
  tables_->rules.emplace(Rule{Rule::kLabel, {spec.label}}, id);
}

PartitionId Router::Route(std::string_view key) const {
  if (const std::optional<PartitionId> id = tables_->configured.Match(key)) return *id;
  if (const std::optional<PartitionId> id = tables_->discovered.Match(key)) return *id;
  PartitionId id = kDefaultPartition;
  if (tables_->labels.empty()) return id;
  ForEachLabel(key, delimiter_, [&](std::string_view label) {
    const auto found = tables_->labels.find(label);
    if (found == tables_->labels.end()) return false;
    id = found->second;
    return true;
  });
  return id;
}

std::optional<std::vector<PartitionId>> Router::PartitionsLosingKeys(const Router& next) const {
  constexpr size_t kMaxAddedRules = 32;
  std::vector<const Rule*> added;
  for (const auto& [rule, id] : next.tables_->rules) {
    if (!tables_->rules.contains(rule)) added.push_back(&rule);
  }
  if (added.size() > kMaxAddedRules) return std::nullopt;
  std::set<PartitionId> losers;
  if (!added.empty()) losers.insert(kDefaultPartition);
  for (const auto& entry : tables_->rules) {
    const auto kept = next.tables_->rules.find(entry.first);
    const auto takes_keys = [&](const Rule* rule) { return MayTakeKeys(*rule, entry.first); };
    if (kept == next.tables_->rules.end() || kept->second != entry.second ||
        std::ranges::any_of(added, takes_keys)) {
      losers.insert(entry.second);
    }
  }
  return std::vector(losers.begin(), losers.end());
}

}  // namespace sherwood::partition
