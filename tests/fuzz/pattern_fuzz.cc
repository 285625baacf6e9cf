// An input is lines. The first is a partition's pattern, and each other one is a key. For
// discovery, a key stands for 40 of a kind, with a number in place of each `#`.

#include <boost/algorithm/string/replace.hpp>
#include <set>

#include "partition/pattern.h"
#include "partition/router.h"
#include "partition/shape_discovery.h"
#include "tests/fuzz/inputs.h"

namespace sherwood::fuzz {
namespace {

using partition::SampledKey;

std::vector<SampledKey> SampleOf(std::span<const std::string_view> kinds) {
  constexpr int kKeysOfAKind = 40;
  std::set<std::string> keys;
  for (const std::string_view kind : kinds) {
    for (int i = 0; i < kKeysOfAKind; ++i)
      keys.insert(boost::replace_all_copy(std::string(kind), "#", std::to_string(i * 7919)));
  }
  std::vector<SampledKey> sample;
  for (const std::string& key : keys) {
    if (!key.empty() && key.size() <= kMaxKeyBytes) sample.push_back({key, 100});
  }
  return sample;
}

size_t CountMatches(const std::string& pattern, std::span<const SampledKey> sample) {
  const partition::PatternLiterals literals = partition::ParsePattern(pattern);
  partition::Router router(':');
  router.Add(1, {.patterns = {pattern}});
  return std::ranges::count_if(sample, [&](const SampledKey& key) {
    if (router.Route(key.text) != 1) return false;
    Require(key.text.starts_with(literals.front()) && key.text.ends_with(literals.back()),
            "a key that matches has the pattern's start and end", key.text);
    return true;
  });
}

}  // namespace

void FuzzPatterns(std::string_view input) {
  const std::vector<std::string_view> lines = PartsOf(input, "\n");
  const std::vector<SampledKey> sample = SampleOf(std::span(lines).subspan(1));
  AcceptOrRefuse([&] { CountMatches(std::string(lines.front()), sample); });
  if (sample.empty()) return;

  // A UserError is a finding from here on.
  Require(CountMatches(partition::EscapeForPattern(sample.front().text), sample) == 1,
          "an escaped key matches itself alone", sample.front().text);
  const partition::KindThreshold threshold(sample, sample.size());
  for (const std::string& pattern : partition::DiscoverPatterns(sample, threshold))
    Require(CountMatches(pattern, sample) > 0, "a discovered pattern matches a key", pattern);
}

}  // namespace sherwood::fuzz
