#pragma once

#include <optional>
#include <span>
#include <vector>

#include "partition/table.h"
#include "store/store_control.h"

namespace sherwood::controller {

// Chooses which keys the baseline samples. A stratum is sampled at one rate, of one key in 2^level.
// The first partitions have a stratum each, so that a small one is sampled densely beside a large
// one. Any further partitions share stratum 0. Not thread-safe.
class Strata {
 public:
  struct Stratum {
    std::optional<uint64_t> identity;  // of its one partition
    uint8_t level = 0;
    // Keys that a lower level added look new at first. They are compared with the baseline only
    // once it has turned over, and until then the earlier level counts.
    uint8_t compared_level = 0;
    store::Tick lowered_at = 0;
    size_t samples = 0;  // since the last review
  };

  explicit Strata(store::StoreControl& control) : control_(control) {}

  // Call whenever the partitions or the memory change. Returns the strata that start afresh.
  std::vector<size_t> Follow(const partition::Table& table, size_t max_keys_inside);

  size_t size() const { return strata_.size(); }
  size_t IndexOf(PartitionId id) const { return id < index_by_id_.size() ? index_by_id_[id] : 0; }
  Stratum& Of(PartitionId id) { return strata_[IndexOf(id)]; }
  static bool Includes(uint8_t level, uint64_t hash) {
    return uint64_t{SampleBits(hash)} << level < uint64_t{1} << 32;
  }

  // Gives the strata max-min fair shares of the keys and of `max_samples`. `keys_inside` has each
  // one's keys in the baseline, and `horizon` is the baseline's. True if some level rose.
  bool Review(std::span<size_t> keys_inside, size_t max_samples, store::Tick horizon);

 private:
  void Publish();

  store::StoreControl& control_;
  size_t max_keys_inside_ = 0;
  std::vector<Stratum> strata_;
  std::vector<PartitionId> ids_;
  std::vector<uint16_t> index_by_id_;
};

}  // namespace sherwood::controller
