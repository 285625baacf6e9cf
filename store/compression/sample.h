#pragma once

#include <memory>
#include <string>
#include <vector>

#include "store/compression/encoder.h"
#include "store/store_rewriter.h"

namespace sherwood::store {

// What a partition's values in memory would take in plain form.
Bytes PlainBytesOf(const PartitionStats& stats);

// Some of a partition's newest values, to train a dictionary on. One in eight is held out, to judge
// it by. Not thread-safe.
class ValueSample {
 public:
  ValueSample(StoreRewriter& store, PartitionId partition, Bytes max_bytes);

  // Null if the values are too few, or do not compress.
  std::shared_ptr<const Dictionary> Train(size_t dictionary_bytes, Encoder& encoder) const;
  // The share of their items' memory that the held-out values would save.
  double SavedShare(SearchTables& tables, Encoder& encoder) const;

 private:
  struct HeldOut {
    size_t key_bytes = 0;
    std::string value;
  };

  const SizeClasses& classes_;
  std::string training_bytes_;
  std::vector<size_t> training_sizes_;
  std::vector<HeldOut> held_out_;
};

// The share of its memory that the partition would save by compression, from a small sample. It
// takes some tens of milliseconds. Any thread may call it.
double EstimateSavedShare(Store& store, PartitionId partition);

}  // namespace sherwood::store
