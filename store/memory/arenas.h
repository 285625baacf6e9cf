#pragma once

#include <deque>

#include "store/memory/arena.h"

namespace sherwood::store {

// All item memory of a store. A cache that one arena cannot address has several of equal size, each
// for its own shards, so an item takes the same room in a cache of any size. Keys are spread by
// hash, and so are their bytes. Thread-safe.
class Arenas {
 public:
  static constexpr size_t kMaxCount = 128;

  // A power of two. Throws UserError if it would be too many.
  static size_t CountFor(Bytes limit_bytes, Bytes max_arena_bytes);
  Arenas(Bytes limit_bytes, size_t count);

  size_t size() const { return all_.size(); }
  auto begin() { return all_.begin(); }
  auto end() { return all_.end(); }
  Arena& OfShard(size_t shard_number) { return all_[shard_number % size()]; }
  // For what all arenas have in common.
  const Arena& front() const { return all_.front(); }
  const SizeClasses& classes() const { return front().classes(); }
  KeyPrefixes& key_prefixes() { return key_prefixes_; }

  // Over all arenas.
  size_t limit_pages() const { return front().limit_pages() * size(); }
  Bytes max_limit_bytes() const;
  size_t pages_in_use() const;
  size_t free_pages() const;
  // What can be taken before the fullest arena has none left.
  size_t usable_free_pages() const;

 private:
  KeyPrefixes key_prefixes_;
  std::deque<Arena> all_;
};

}  // namespace sherwood::store
