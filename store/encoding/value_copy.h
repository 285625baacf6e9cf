#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "store/encoding/dictionary_table.h"
#include "store/memory/item_view.h"

namespace sherwood::store {

// Takes a value out from under its lock, so that the slow part of reading it needs none: expanding
// it, or copying its whole pages. Not thread-safe.
class ValueCopy {
 public:
  explicit ValueCopy(const DictionaryTable& dictionaries) : dictionaries_(dictionaries) {}

  // Call under a lock that keeps the item in place. It must not be a stub.
  void Take(const ItemView& item);

  // Call one of these three after each Take, with no lock held. The first two give the plain value,
  // and fail only for a compressed value that is damaged.
  bool WriteTo(char* to);
  // Valid until the next Take. It is null on failure.
  std::string_view Read();
  void Drop() {
    rest_ = {};
    dictionary_.reset();
  }

  size_t value_bytes() const { return value_bytes_; }

 private:
  const DictionaryTable& dictionaries_;
  size_t value_bytes_ = 0;
  std::vector<char> front_;
  PinnedPages rest_;
  std::shared_ptr<const Dictionary> dictionary_;  // null for a plain value
  std::vector<char> plain_;
  Expander expander_;
};

}  // namespace sherwood::store
