#include "partition/pattern_trie.h"

#include <algorithm>
#include <utility>

namespace sherwood::partition {

void PatternTrie::Add(const PatternLiterals& pattern, PartitionId id) {
  const bool takes_rest = pattern.size() > 1 && pattern.back().empty();
  uint32_t node = AddText(0, pattern.front());
  for (size_t i = 1; i < pattern.size() - (takes_rest ? 1 : 0); ++i) {
    const std::string_view text = pattern[i];
    node = AddText(AddWildcard(node, text.substr(0, SeparatorLength(text))), text);
  }
  uint32_t& owner = takes_rest ? nodes_[node].for_any_rest : nodes_[node].if_key_ends;
  if (owner == kNone) owner = id;
}

void PatternTrie::Node::SetChild(uint8_t byte, uint32_t child) {
  if (children.empty()) lowest_byte = byte;
  if (byte < lowest_byte) {
    children.insert(children.begin(), lowest_byte - byte, 0);
    lowest_byte = byte;
  }
  const size_t slot = byte - lowest_byte;
  children.resize(std::max(children.size(), slot + 1));
  children[slot] = child;
}

uint32_t PatternTrie::NewNode(Node node) {
  nodes_.push_back(std::move(node));
  return static_cast<uint32_t>(nodes_.size() - 1);
}

uint32_t PatternTrie::AddText(uint32_t parent, std::string_view text) {
  while (!text.empty()) {
    uint32_t child = nodes_[parent].ChildFor(text.front());
    if (child == 0) child = NewNode({.text = std::string(text)});
    const std::string edge = nodes_[child].text;
    const size_t shared = std::ranges::mismatch(edge, text).in1 - edge.begin();
    if (shared < edge.size()) {
      nodes_[child].text = edge.substr(shared);
      Node fork{.text = edge.substr(0, shared)};
      fork.SetChild(edge[shared], child);
      child = NewNode(std::move(fork));
    }
    nodes_[parent].SetChild(text.front(), child);
    parent = child;
    text.remove_prefix(shared);
  }
  return parent;
}

uint32_t PatternTrie::AddWildcard(uint32_t parent, std::string_view stop) {
  for (const Wildcard& wildcard : nodes_[parent].wildcards) {
    if (wildcard.stop == stop) return wildcard.node;
  }
  const uint32_t node = NewNode({});
  nodes_[parent].wildcards.push_back({std::string(stop), node});
  std::ranges::sort(nodes_[parent].wildcards, {}, &Wildcard::stop);
  return node;
}

uint32_t PatternTrie::MatchBelow(const Node& node, std::string_view rest) const {
  if (rest.empty()) return node.if_key_ends != kNone ? node.if_key_ends : node.for_any_rest;
  if (const uint32_t index = node.ChildFor(rest.front()); index != 0) {
    const Node& child = nodes_[index];
    const uint32_t id =
        rest.starts_with(child.text) ? MatchBelow(child, rest.substr(child.text.size())) : kNone;
    if (id != kNone) return id;
  }
  for (const Wildcard& wildcard : node.wildcards) {
    const size_t stop = rest.find(wildcard.stop);
    if (stop == std::string_view::npos) continue;
    const uint32_t id = MatchBelow(nodes_[wildcard.node], rest.substr(stop));
    if (id != kNone) return id;
  }
  return node.for_any_rest;
}

}  // namespace sherwood::partition
