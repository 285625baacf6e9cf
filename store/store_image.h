#pragma once

#include <string_view>

#include "store/store.h"

namespace sherwood::store {

// A warm restart's face of a store. Use it only while there is no traffic.
class StoreImage {
 public:
  explicit StoreImage(Store& store) : store_(store), shards_(*store.shards_) {}

  // Visits every live item, so that restoring them in this order into less memory keeps the
  // hottest.
  void VisitColdestFirst(const ItemVisitor& visit);

  // Pass the saved Store::next_cas before restoring, so that no CAS is ever given out twice.
  void SkipCasTo(uint64_t next);
  PutResult Restore(std::string_view key_text, const NewItem& item,
                    const RestoredMetadata& metadata);

 private:
  Store& store_;
  ShardSet& shards_;
};

}  // namespace sherwood::store
