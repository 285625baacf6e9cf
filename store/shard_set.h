#pragma once

#include <boost/iterator/indirect_iterator.hpp>
#include <functional>
#include <memory>
#include <vector>

#include "store/shard.h"
#include "store/store_options.h"

namespace sherwood::store {

// The shards of one store. Thread-safe.
//
// Keys are spread over shards by hash so that writers on different cores seldom meet. Each shard
// keeps part-empty pages of its own, so a small cache has few shards.
class ShardSet final : public ShardPeers {
 public:
  explicit ShardSet(const StoreOptions& options);

  StoreContext& context() { return context_; }
  Arenas& arenas() { return context_.arenas; }

  size_t NumberFor(uint64_t hash) const { return ShardBits(hash) & (size() - 1); }
  Shard& For(uint64_t hash) const { return *shards_[NumberFor(hash)]; }
  Shard& operator[](size_t index) const { return *shards_[index]; }
  size_t size() const { return context_.shards; }
  auto begin() const { return boost::make_indirect_iterator(shards_.begin()); }
  auto end() const { return boost::make_indirect_iterator(shards_.end()); }

  Bytes UsedBytes(PartitionId partition) const override;
  PageId StealPage(size_t thief) const override;

  // Evicts from a partition in all shards but `spared`, until it holds no more than that. The
  // caller holds no lock. `pause` is called between slices.
  void ShrinkTo(PartitionId partition, Bytes bytes, const Shard* spared,
                void (*pause)() = nullptr) const;

  // Visits about that many of the items that the partition took in last, under their shard's lock.
  void VisitNewest(PartitionId partition, size_t count,
                   const std::function<void(const ItemView&)>& visit);

 private:
  StoreContext context_;
  std::vector<std::unique_ptr<Shard>> shards_;
};

}  // namespace sherwood::store
