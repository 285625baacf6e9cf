#pragma once

#include <map>
#include <span>
#include <string_view>

#include "store/store.h"

namespace sherwood::store {

struct RestoredItem {
  std::string_view key;
  NewItem item;
  RestoredMetadata past;
};

// Fills a store in a warm restart, with what a StoreDrain took from another. Use it only while
// there is no traffic.
class StoreImage {
 public:
  explicit StoreImage(Store& store) : store_(store), shards_(*store.shards_) {}

  // What a save must keep for its compressed items.
  std::map<DictionaryId, DictionaryTable::Entry> Dictionaries() const;

  // Pass the saved Store::next_cas before restoring, so that no CAS is ever given out twice.
  void SkipCasTo(uint64_t next);
  // Sizes an empty store's index for as many of these items as will fit, which saves growing it.
  // `bytes` is the size of all their keys and values.
  void Expect(uint64_t items, Bytes bytes);
  // Call before restoring the items that it compressed. False if the id is taken or out of range.
  bool RestoreDictionary(DictionaryId id, const DictionaryTable::Entry& entry);
  // Later items evict earlier ones, and an item that cannot fit is left out. Thread-safe.
  void Restore(std::span<const RestoredItem> items);

 private:
  Store& store_;
  ShardSet& shards_;
};

}  // namespace sherwood::store
