#pragma once

#include <chrono>
#include <string>
#include <string_view>
#include <vector>

#include "group/membership/ring.h"
#include "group/replication/bloom_filter.h"

namespace sherwood::tools {

// How a client reaches any key of a group in one hop, as a pattern for clients in other languages:
//
// 1. Ask each server's `stats group` for `self`, as keys are hashed over those addresses.
// 2. About once a second, fetch the Bloom filter of the hot keys from any server's `stats hotset`.
// 3. Send a key that is in the filter to any server, and every other key to its owner.
//
// A filter that is old or wrong costs a second hop and nothing else, because every server answers
// for every key. After a change of members, make a new router. Not thread-safe.
class OneHopRouter {
 public:
  // `servers` are the client addresses of all the members, in any order. This and ServerFor throw
  // UserError if a server does not answer.
  explicit OneHopRouter(std::vector<std::string> servers);

  // These return an index into `servers`.
  size_t OwnerOf(std::string_view key) const { return ring_.OwnerOf(key); }
  // Hot keys with the same `batch` number go to the same server, which keeps a pipeline together.
  size_t ServerFor(std::string_view key, size_t batch);

 private:
  const std::vector<std::string> servers_;
  const group::Ring ring_;
  group::BloomFilter hot_keys_;
  std::chrono::steady_clock::time_point fetched_at_ = std::chrono::steady_clock::now();
};

}  // namespace sherwood::tools
