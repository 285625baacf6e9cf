#pragma once

#include <span>
#include <string>
#include <string_view>

#include "base/instant.h"
#include "store/store_control.h"

namespace sherwood::controller {

// The prefix that would save the most bytes over these keys. It ends in punctuation, so that it
// takes no part of an id, which would change. Empty if none is worth it.
std::string BestKeyPrefix(std::span<std::string> keys);

// Finds the beginning that most of each partition's keys share, so that the store can leave it out.
// It looks at a sample of all items, each time that a quarter of them are new. Not thread-safe.
class KeyPrefixLearner {
 public:
  explicit KeyPrefixLearner(store::StoreControl& control) : control_(control) {}

  // Call when keys have changed their partitions.
  void LookAgain() {
    next_inserts_ = 0;
    pause_ = {};
  }
  void LearnIfDue(uint64_t inserts, Instant now);

 private:
  // True if the partition's prefix changed.
  bool Learn(PartitionId partition, std::span<std::string> keys);

  store::StoreControl& control_;
  uint64_t next_inserts_ = 0;
  Instant last_look_{};
  Duration pause_{0};
};

}  // namespace sherwood::controller
