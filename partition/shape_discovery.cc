// The sample is walked as a trie. At each node the keys are grouped by their next word, and a group
// that meets the threshold becomes a child. The keys that go no further make the node a kind.

#include "partition/shape_discovery.h"

#include <algorithm>
#include <map>
#include <utility>

#include "partition/key_parts.h"
#include "partition/pattern.h"

namespace sherwood::partition {
namespace {

// A key on its way down the trie.
struct Walker {
  const SampledKey* key = nullptr;
  std::vector<KeyPart> parts;
  size_t next = 0;  // the first part that the node's pattern does not cover
  size_t word = 0;  // the first word from `next` on, or the number of parts

  std::string_view Uncovered() const {
    if (next == 0) return key->text;
    const std::string_view last = parts[next - 1].text;
    return std::string_view(key->text).substr(last.data() + last.size() - key->text.data());
  }
};
using Walkers = std::vector<Walker*>;
using Patterns = std::vector<std::string>;

struct TrieNode {
  std::string pattern;
  size_t names = 0;  // in the pattern, where `post_meta` is one and a filler word is none
  Walkers walkers;
};

// The keys that have the same word in the same place.
struct Branch {
  Walkers walkers;
  SampleWeight weight;
};
using BranchesByWord = std::map<std::string_view, Branch>;
// By the pattern of what lies between the node and the word.
using BranchesByGap = std::map<std::string, BranchesByWord>;

bool IsWordPart(const KeyPart& part) {
  return part.type == KeyPart::Type::kWord || part.type == KeyPart::Type::kWordAndId;
}

bool HasIdBetween(const Walker& walker, size_t first, size_t end) {
  return std::ranges::any_of(
      std::span(walker.parts).subspan(first, end - first), [](const KeyPart& part) {
        return part.type == KeyPart::Type::kId || part.type == KeyPart::Type::kWordAndId;
      });
}

// The pattern for what lies before the walker's next word: `:*:` in `app:7f3a-2:users`.
std::string GapPattern(const Walker& walker) {
  const std::string_view before = walker.parts[walker.next].separators;
  std::string pattern = EscapeForPattern(before);
  if (walker.word == walker.next) return pattern;
  const std::string_view after = walker.parts[walker.word].separators;
  const std::string_view stop = after.substr(0, SeparatorLength(after));
  // A wildcard ends at the first `stop`, so each one in the gap takes another.
  const char* const begin = walker.parts[walker.next].text.data();
  std::string_view gap(begin, after.data() - begin);
  for (size_t at = gap.find(stop); at != std::string_view::npos; at = gap.find(stop)) {
    if (at > 0) pattern += '*';
    pattern += EscapeForPattern(stop);
    gap.remove_prefix(at + stop.size());
  }
  if (!gap.empty()) pattern += '*';
  pattern += EscapeForPattern(after);
  return pattern;
}

// Keys with no word left go to `ended`.
BranchesByGap GroupByNextWord(const Walkers& walkers, Walkers& ended) {
  BranchesByGap groups;
  for (Walker* walker : walkers) {
    const auto rest = std::span(walker->parts).subspan(walker->next);
    walker->word = walker->next + (std::ranges::find_if(rest, IsWordPart) - rest.begin());
    if (walker->word == walker->parts.size()) {
      ended.push_back(walker);
      continue;
    }
    Branch& branch = groups[GapPattern(*walker)][walker->parts[walker->word].Word()];
    branch.walkers.push_back(walker);
    branch.weight.Add(*walker->key);
  }
  return groups;
}

// What follows the walker's word: the separators, and whether a word comes after them.
std::pair<std::string_view, bool> SequelOf(const Walker& walker) {
  if (walker.word + 1 == walker.parts.size()) return {};
  const KeyPart& part = walker.parts[walker.word + 1];
  return {part.separators, IsWordPart(part)};
}

// The rare words in one place of the keys. Many of them mean that the place holds free text or
// names, and then a frequent word there is only a popular value, unless it is unlike them.
class RareWords {
 public:
  RareWords(const BranchesByWord& branches, const KindThreshold& threshold)
      : threshold_(threshold) {
    size_t all_keys = 0;
    size_t words = 0;
    for (const auto& [word, branch] : branches) {
      all_keys += branch.weight.keys;
      if (threshold.IsMetBy(branch.weight)) continue;
      ++words;
      if (branch.weight.keys == 1) ++singles_;
      keys_ += branch.weight.keys;
      most_keys_ = std::max(most_keys_, branch.weight.keys);
      for (const Walker* walker : branch.walkers) ++keys_by_sequel_[SequelOf(*walker)];
    }
    are_many_ = words >= 128 && 16 * words >= all_keys;
    // The share of words seen once estimates how often the next word is new (Good-Turing).
    keep_coming_ = singles_ >= 12 && 16 * singles_ >= all_keys;
  }

  // Between these two, a larger sample has to decide.
  bool MayBeFreeText() const { return are_many_ || keep_coming_; }
  bool AreFreeText() const { return are_many_ || (keep_coming_ && singles_ >= 32); }

  // Popular values have less popular ones right behind them, and are followed by the same things.
  bool AreUnlike(const Branch& branch) const {
    const size_t keys = branch.weight.keys;
    if (keys >= 2 * threshold_.min_keys() && (2 * keys >= keys_ || most_keys_ <= 3)) return true;
    const size_t alike = std::ranges::count_if(branch.walkers, [&](const Walker* walker) {
      const auto same = keys_by_sequel_.find(SequelOf(*walker));
      return same != keys_by_sequel_.end() && 16 * same->second >= keys_;
    });
    return 4 * alike <= keys;
  }

 private:
  const KindThreshold& threshold_;
  size_t singles_ = 0;
  size_t keys_ = 0;
  size_t most_keys_ = 0;
  bool are_many_ = false;
  bool keep_coming_ = false;
  std::map<std::pair<std::string_view, bool>, size_t> keys_by_sequel_;
};

// Whether `ab` is one of the ids `00` to `ff`: several ids of its length are about as frequent.
bool IsAmongHexIds(const TrieNode& node, std::string_view word, const Branch& branch) {
  const Walker& example = *branch.walkers.front();
  if (!IsHexadecimal(word) || example.word != example.next) return false;
  std::map<std::string_view, size_t> ids;
  for (const Walker* walker : node.walkers) {
    if (walker->next == walker->parts.size()) continue;
    const KeyPart& part = walker->parts[walker->next];
    const bool is_alike = part.type == KeyPart::Type::kId && part.text.size() == word.size() &&
                          part.separators == example.parts[example.word].separators;
    if (is_alike) ++ids[part.text];
  }
  const auto is_rival = [&](const auto& id) { return 3 * id.second >= branch.weight.keys; };
  return std::ranges::count_if(ids, is_rival) >= 8;
}

class TrieWalk {
 public:
  explicit TrieWalk(const KindThreshold& threshold) : threshold_(threshold) {}

  Patterns Visit(const TrieNode& node) const {
    // How many fields of free text in a row are looked past.
    constexpr int kMaxFields = 3;
    Walkers ended;
    Walkers pending = node.walkers;
    std::vector<Candidate> candidates;
    for (int field = 0; field <= kMaxFields && !pending.empty(); ++field) {
      for (const auto& [gap, branches] : GroupByNextWord(std::exchange(pending, {}), ended)) {
        SortBranches(node, gap, branches, candidates, pending, ended);
      }
    }
    ended.insert(ended.end(), pending.begin(), pending.end());
    Patterns patterns;
    for (const Candidate& candidate : candidates) {
      const bool goes_on = GoesOn(node, *candidate.walkers.front(), candidates.size() > 1);
      const Patterns below = VisitChild(node, candidate);
      // A word that tells nothing apart itself may lead to some that do.
      if (goes_on || below.size() > 1) {
        patterns.insert(patterns.end(), below.begin(), below.end());
      } else {
        ended.insert(ended.end(), candidate.walkers.begin(), candidate.walkers.end());
      }
    }
    if (!node.pattern.empty()) AddKinds(node, ended, patterns);
    return patterns;
  }

 private:
  struct Candidate {
    std::string step;  // the pattern from the node to the end of the word
    Walkers walkers;
  };

  // Each branch becomes a candidate, or is free text to look past, or ends here. A rare word that
  // may yet become a kind goes nowhere, so its keys stay where they are.
  void SortBranches(const TrieNode& node, const std::string& gap, const BranchesByWord& branches,
                    std::vector<Candidate>& candidates, Walkers& pending, Walkers& ended) const {
    const RareWords rare(branches, threshold_);
    for (const auto& [word, branch] : branches) {
      const bool is_frequent = IsFrequent(word, branch);
      const bool is_id = is_frequent && IsAmongHexIds(node, word, branch);
      if (is_frequent && !is_id && (!rare.MayBeFreeText() || rare.AreUnlike(branch))) {
        candidates.push_back({gap + EscapeForPattern(word), branch.walkers});
        continue;
      }
      for (Walker* walker : branch.walkers) {
        if (is_id || rare.AreFreeText()) {
          MarkFreeText(walker->parts, walker->word);
          pending.push_back(walker);
        } else if (!GoesOn(node, *walker, false) ||
                   !HasIdBetween(*walker, walker->word, walker->parts.size())) {
          ended.push_back(walker);
        }
      }
    }
  }

  bool IsFrequent(std::string_view word, const Branch& branch) const {
    // `user17` is more likely an id than `users` is.
    constexpr size_t kMinKeysWithDigit = 48;
    const bool ends_in_digit = word.back() >= '0' && word.back() <= '9';
    return threshold_.IsMetBy(branch.weight) &&
           (!ends_in_digit || branch.weight.keys >= kMinKeysWithDigit);
  }

  // Whether the walker's next word belongs in its pattern. Beyond an id, a word does if it tells
  // kinds apart, or if the one name before the id may be a mere namespace, as in `shop:1:users:7`.
  static bool GoesOn(const TrieNode& node, const Walker& walker, bool has_rivals) {
    const KeyPart& word = walker.parts[walker.word];
    const bool skips_id = HasIdBetween(walker, walker.next, walker.word);
    if (word.type == KeyPart::Type::kWordAndId) return has_rivals && (!skips_id || node.names == 0);
    if (!skips_id || node.names == 0) return true;
    if (word.text.size() < 3) return has_rivals && word.separators == ":";
    const bool fills_field =
        word.separators == ":" || word.separators == walker.parts[walker.next].separators;
    return has_rivals || (node.names == 1 && fills_field &&
                          HasIdBetween(walker, walker.word, walker.parts.size()));
  }

  Patterns VisitChild(const TrieNode& node, const Candidate& candidate) const {
    const Walker& example = *candidate.walkers.front();
    const KeyPart& word = example.parts[example.word];
    const bool joins =
        node.names > 0 && example.word == example.next && JoinsWords(word.separators);
    TrieNode child{node.pattern + candidate.step,
                   node.names + (joins || IsFillerWord(word.text) ? 0 : 1)};
    SampleWeight with_id_joined;
    std::vector<size_t> places;
    for (Walker* walker : candidate.walkers) {
      if (walker->parts[walker->word].type == KeyPart::Type::kWordAndId) {
        with_id_joined.Add(*walker->key);
      } else {
        child.walkers.push_back(walker);
        places.push_back(std::exchange(walker->next, walker->word + 1));
      }
    }
    Patterns patterns = Visit(child);
    if (threshold_.IsMetBy(with_id_joined)) patterns.push_back(child.pattern + "*");
    for (size_t i = 0; i < places.size(); ++i) child.walkers[i]->next = places[i];
    return patterns;
  }

  // One pattern for each separator that the keys go on with.
  void AddKinds(const TrieNode& node, const Walkers& ended, Patterns& patterns) const {
    std::map<std::string_view, SampleWeight> weights;
    for (const Walker* walker : ended) {
      const std::string_view rest = walker->Uncovered();
      weights[rest.substr(0, SeparatorLength(rest))].Add(*walker->key);
    }
    for (const auto& [separator, weight] : weights) {
      if (!threshold_.IsMetBy(weight)) continue;
      patterns.push_back(node.pattern + EscapeForPattern(separator) +
                         (separator.empty() ? "" : "*"));
    }
  }

  const KindThreshold& threshold_;
};

}  // namespace

KindThreshold::KindThreshold(std::span<const SampledKey> sample, size_t unassigned_keys)
    : min_keys_(std::clamp<size_t>(unassigned_keys / 64, 16, 32)) {
  for (const SampledKey& key : sample) sample_.Add(key);
}

bool KindThreshold::IsLarge(Bytes item_bytes) const {
  return item_bytes > 0 && item_bytes * sample_.keys >= 8 * sample_.bytes;
}

bool KindThreshold::IsMetBy(const SampleWeight& weight) const {
  return weight.keys >= min_keys_ || (weight.keys >= 4 && 64 * weight.bytes >= sample_.bytes &&
                                      IsLarge(weight.bytes / weight.keys));
}

std::vector<std::string> DiscoverPatterns(std::span<const SampledKey> sample,
                                          const KindThreshold& threshold) {
  std::vector<Walker> storage;
  storage.reserve(sample.size());
  Walkers walkers;
  for (const SampledKey& key : sample) {
    storage.push_back({&key, SplitKey(key.text)});
    walkers.push_back(&storage.back());
  }
  return TrieWalk(threshold).Visit({.walkers = std::move(walkers)});
}

}  // namespace sherwood::partition
