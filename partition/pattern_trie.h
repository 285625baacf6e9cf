#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/units.h"
#include "partition/pattern.h"

namespace sherwood::partition {

// A radix trie of patterns. Of two that match a key, it picks the one that has text where they
// first differ, so of two prefixes the longer. Thread-safe once built.
//
// Match allocates nothing and reads the key from left to right. It goes back only to try a wildcard
// after the text beside it has failed, and visits no node twice.
class PatternTrie {
 public:
  // A pattern that is there already keeps its partition.
  void Add(const PatternLiterals& pattern, PartitionId id);

  std::optional<PartitionId> Match(std::string_view key) const {
    const uint32_t id = MatchBelow(nodes_.front(), key);
    return id == kNone ? std::nullopt : std::optional(static_cast<PartitionId>(id));
  }

 private:
  static constexpr uint32_t kNone = UINT32_MAX;

  struct Wildcard {
    std::string stop;  // the separator that ends it
    uint32_t node = 0;
  };
  struct Node {
    std::string text;  // on the edge that leads here
    // By the first byte of their text, counted from `lowest_byte`. 0 is none.
    std::vector<uint32_t> children;
    uint8_t lowest_byte = 0;
    std::vector<Wildcard> wildcards;  // sorted, so that the order of adding does not matter
    uint32_t if_key_ends = kNone;
    uint32_t for_any_rest = kNone;

    uint32_t ChildFor(uint8_t byte) const {
      const auto slot = static_cast<uint8_t>(byte - lowest_byte);
      return slot < children.size() ? children[slot] : 0;
    }
    void SetChild(uint8_t byte, uint32_t child);
  };

  uint32_t NewNode(Node node);
  uint32_t AddText(uint32_t parent, std::string_view text);
  uint32_t AddWildcard(uint32_t parent, std::string_view stop);
  uint32_t MatchBelow(const Node& node, std::string_view rest) const;

  std::vector<Node> nodes_{1};
};

}  // namespace sherwood::partition
