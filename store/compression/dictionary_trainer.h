#pragma once

#include <optional>
#include <unordered_map>

#include "base/instant.h"
#include "store/compression/sample.h"

namespace sherwood::store {

// Gives each partition that is worth compressing a dictionary, and a new one when its values change
// or it has grown. A partition that would gain little is tried again at ever longer intervals. The
// compressor's.
class DictionaryTrainer {
 public:
  struct Current {
    DictionaryId id;
    SearchTables& tables;
  };

  DictionaryTrainer(StoreRewriter& store, Encoder& encoder)
      : store_(store), encodings_(store.encodings()), encoder_(encoder) {}

  // Trains one dictionary at most. True if it did, so that another may be due.
  bool Review(bool is_on_by_default, Instant now);
  size_t partitions() const { return partitions_.size(); }

  std::optional<Current> CurrentOf(PartitionId id);
  // For each item that was tried with the current dictionary: its footprint before and after.
  void Count(PartitionId id, Bytes before, Bytes after);

 private:
  struct Partition {
    DictionaryId id = kNoDictionary;
    std::optional<SearchTables> tables;
    size_t wanted_bytes = 0;  // the size that was last asked of a dictionary
    double expected_share = 0;
    // Since the saved share was last judged.
    uint64_t items = 0;
    Bytes bytes_before = 0;
    Bytes bytes_after = 0;
    bool has_worsened = false;

    Instant next_trial{};
    Duration pause{0};
  };

  // Takes in what others did to the dictionaries: a flush, or a warm restart.
  void Follow(PartitionId id, Partition& state);
  void JudgeRecentItems(PartitionId id, Partition& state);
  // The size of dictionary to train now, or 0.
  size_t DueBytes(PartitionId id, const Partition& state, Instant now) const;
  void Train(PartitionId id, Partition& state, size_t dictionary_bytes, Instant now);

  StoreRewriter& store_;
  Encodings& encodings_;
  Encoder& encoder_;
  std::unordered_map<PartitionId, Partition> partitions_;
  Instant tables_freed_at_{};
};

}  // namespace sherwood::store
