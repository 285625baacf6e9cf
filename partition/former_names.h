#pragma once

#include <span>
#include <string_view>

#include "partition/router.h"
#include "partition/sampled_key.h"
#include "partition/table.h"

// A former name is one that discovery by label gives, such as `shop` for all keys under `shop:`.
// Discovery by shape may spread those keys over several partitions, and the name still stands for
// them all.

namespace sherwood::partition {

// Notes in each partition's spec the former names of its keys in the sample. True if any is new.
bool RecordFormerNames(std::span<const SampledKey> sample, Table& table);

// Tells the keys that lie under a former name.
class FormerNameFilter {
 public:
  FormerNameFilter(const Table& table, std::string_view name);

  // False if there are none, or if the partition that now has this name holds them all.
  bool MatchesKeysElsewhere() const { return matches_keys_elsewhere_; }
  bool Matches(std::string_view key) const;

 private:
  Router router_;
  bool matches_keys_elsewhere_ = false;
};

}  // namespace sherwood::partition
