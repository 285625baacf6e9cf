#include "partition/pattern.h"

#include <gmock/gmock.h>

#include <random>

#include "base/user_error.h"
#include "partition/router.h"

namespace sherwood::partition {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

bool Matches(const std::string& pattern, std::string_view key) {
  Router router(':');
  router.Add(1, {.patterns = {pattern}});
  return router.Route(key) == 1;
}

TEST(Pattern, AWildcardStopsAtTheFirstSeparatorAfterIt) {
  EXPECT_TRUE(Matches("app:*:users:*", "app:v1.2:users:7:name"));
  EXPECT_TRUE(Matches("app:*:users:*", "app::users:"));
  EXPECT_FALSE(Matches("app:*:users:*", "app:1:posts:users:7"));
  EXPECT_TRUE(Matches("*%3Anode*", "a%2Fb%3Anode7"));
  EXPECT_TRUE(Matches("*:cart", "7:cart"));
  EXPECT_FALSE(Matches("*:cart", "7:carts"));
}

TEST(Pattern, ABackslashEscapesOnlyAStarOrABackslash) {
  EXPECT_THAT(ParsePattern(R"(a\*b\\*\c)"), ElementsAre(R"(a*b\)", R"(\c)"));
  EXPECT_THAT(ParsePattern(R"(a\)"), ElementsAre(R"(a\)"));
}

TEST(Pattern, ARefusalNamesThePartitionAndTheCause) {
  const auto checking = [](const std::vector<PartitionSpec>& specs) {
    return [specs] { CheckPartitionSpecs(specs, 64 * kMiB); };
  };
  EXPECT_THAT(checking({{.name = "a", .patterns = {"*users*"}}}),
              ThrowsMessage<SpecError>(HasSubstr("'a' has the pattern '*users*', but a * must")));
  for (const char* pattern : {"", "*", "a:**"}) {
    EXPECT_THROW(checking({{.name = "a", .patterns = {pattern}}})(), SpecError) << pattern;
  }
  EXPECT_THAT(checking({{.name = "a", .prefixes = {"x:"}}, {.name = "b", .patterns = {"x:*"}}}),
              ThrowsMessage<SpecError>(HasSubstr("'x:*' belongs to both 'a' and 'b'")));
}

TEST(Pattern, TheOperatorsPatternsOutrankDiscoveredOnes) {
  Router router(':');
  router.Add(1, {.discovered_patterns = {"app:users:*"}});
  router.Add(2, {.patterns = {"*:users:vip:*"}});
  EXPECT_EQ(router.Route("app:users:vip:7"), 2);
  EXPECT_EQ(router.Route("app:users:7"), 1);
}

TEST(Pattern, IsPrintedAsPlainText) {
  const PartitionSpec spec{.name = "a", .prefixes = {"a*\n"}, .patterns = {"b%3A\xff *"}};
  EXPECT_EQ(spec.PrintablePattern(), R"(b%3A%FF%20* a\*%0A*)");
  EXPECT_EQ(PartitionSpec{.name = "default"}.PrintablePattern(), "*");
}

// The rule of pattern.h, for one pattern and with no trie.
bool MatchesByTheRule(const PatternLiterals& pattern, std::string_view key) {
  for (size_t i = 0; i < pattern.size(); ++i) {
    const std::string& text = pattern[i];
    if (i > 0 && text.empty()) return true;
    const size_t at = i == 0 ? 0 : key.find(text.substr(0, SeparatorLength(text)));
    if (at == std::string_view::npos || !key.substr(at).starts_with(text)) return false;
    key.remove_prefix(at + text.size());
  }
  return key.empty();
}

// Lower is better: at the first difference, text beats a wildcard, which beats a final one.
std::vector<std::string> RankOf(const PatternLiterals& pattern) {
  std::vector<std::string> rank;
  for (size_t i = 0; i < pattern.size(); ++i) {
    const std::string& text = pattern[i];
    if (i > 0) rank.push_back(text.empty() ? "3" : "2" + text.substr(0, SeparatorLength(text)));
    for (const char c : text) rank.push_back({'1', c});
  }
  return rank;
}

std::string RandomText(std::mt19937& random, size_t most_pieces) {
  const std::vector<std::string> pieces = {"a", "a", "b",   ":",  ":", ".",    "*",
                                           "*", "%", "%3A", "\\", "3", "\xff", {'\0'}};
  std::string text;
  for (size_t left = random() % (most_pieces + 1); left > 0; --left) {
    text += pieces[random() % pieces.size()];
  }
  return text;
}

TEST(Pattern, TheRouterPicksTheBestOfRandomPatternsThatMatch) {
  std::mt19937 random(13);
  size_t routed = 0;
  size_t refused = 0;
  for (int round = 0; round < 300; ++round) {
    Router router(':');
    std::vector<PatternLiterals> patterns;
    while (patterns.size() < 30) {
      const std::string text = RandomText(random, 5) + (random() % 2 == 0 ? "*" : "");
      try {
        patterns.push_back(ParsePattern(text));
        router.Add(static_cast<PartitionId>(patterns.size()), {.patterns = {text}});
      } catch (const UserError&) {
        ++refused;
      }
    }
    for (int i = 0; i < 100; ++i) {
      const std::string key = RandomText(random, 7) + RandomText(random, 1);
      size_t best = 0;
      for (size_t id = 1; id <= patterns.size(); ++id) {
        if (!MatchesByTheRule(patterns[id - 1], key)) continue;
        if (best == 0 || RankOf(patterns[id - 1]) < RankOf(patterns[best - 1])) best = id;
      }
      ASSERT_EQ(router.Route(key), best) << testing::PrintToString(key);
      routed += best == 0 ? 0 : 1;
      if (!key.empty()) {
        ASSERT_THAT(ParsePattern(EscapeForPattern(key)), ElementsAre(key));
      }
    }
  }
  EXPECT_GT(routed, 10'000);
  EXPECT_GT(refused, 1000);
}

PartitionSpec RandomSpec(std::mt19937& random) {
  const std::string text = RandomText(random, 4) + (random() % 2 == 0 ? "*" : "");
  try {
    ParsePattern(text);
  } catch (const UserError&) {
    return {.label = random() % 2 == 0 ? "a" : "b"};
  }
  if (random() % 2 == 0) return {.patterns = {text}};
  return {.discovered_patterns = {text}};
}

TEST(Pattern, AKeyLeavesOnlyThePartitionsSaidToLoseKeys) {
  std::mt19937 random(14);
  size_t moved = 0;
  size_t spared = 0;
  for (int round = 0; round < 1000; ++round) {
    Router before(':');
    Router after(':');
    for (PartitionId id = 1; id <= 6; ++id) {
      const PartitionSpec spec = RandomSpec(random);
      if (id != 1) before.Add(id, spec);
      if (random() % 8 != 0) after.Add(id, spec);
    }
    const auto losers = before.PartitionsLosingKeys(after).value_or(std::vector<PartitionId>());
    spared += 6 - losers.size();
    for (int i = 0; i < 200; ++i) {
      const std::string key = RandomText(random, 7);
      if (before.Route(key) == after.Route(key)) continue;
      ++moved;
      ASSERT_THAT(losers, testing::Contains(before.Route(key))) << key;
    }
  }
  EXPECT_GT(moved, 1000);
  EXPECT_GT(spared, 1000);
}

}  // namespace
}  // namespace sherwood::partition
