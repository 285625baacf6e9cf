#pragma once

#include <span>
#include <string>
#include <vector>

#include "partition/sampled_key.h"

namespace sherwood::partition {

// How much of a sample some keys make up.
struct SampleWeight {
  size_t keys = 0;
  Bytes bytes = 0;

  void Add(const SampledKey& key) {
    ++keys;
    bytes += key.bytes;
  }
};

// What a kind of key must amount to in a sample to deserve a partition.
class KindThreshold {
 public:
  // `unassigned_keys` of the sample are in `default`.
  KindThreshold(std::span<const SampledKey> sample, size_t unassigned_keys);

  // 1/64 of the unassigned keys, but from 16 to 32.
  size_t min_keys() const { return min_keys_; }
  // Whether an item is 8 times as large as the sample's mean.
  bool IsLarge(Bytes item_bytes) const;
  // It has min_keys(), or else 4 large items that make up 1/64 of the sample's bytes.
  bool IsMetBy(const SampleWeight& weight) const;

 private:
  size_t min_keys_;
  SampleWeight sample_;
};

// The patterns of the kinds of key in a sample, such as `app:*:users:*`. They spell out the words
// that a kind's keys share, and have wildcards for versions, salts, ids and free text.
std::vector<std::string> DiscoverPatterns(std::span<const SampledKey> sample,
                                          const KindThreshold& threshold);

}  // namespace sherwood::partition
