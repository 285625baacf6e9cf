#pragma once

#include <list>
#include <string>
#include <unordered_map>

#include "store/memory/item_layout.h"

namespace sherwood::controller {

// The baseline, exactly: one LRU queue over all keys, charged the store's own footprints.
class ExactLru {
 public:
  explicit ExactLru(Bytes capacity_bytes) : capacity_bytes_(capacity_bytes) {}

  bool Holds(const std::string& key) const { return places_.contains(key); }

  // Stores the key or uses it. True if it was there.
  bool Put(const std::string& key, size_t value_bytes) {
    const bool was_there = Remove(key);
    queue_.emplace_front(key, store::ItemLayout(classes_, key.size(), value_bytes, 0).footprint);
    places_[key] = queue_.begin();
    for (bytes_ += queue_.front().second; bytes_ > capacity_bytes_;)
      Remove(std::string(queue_.back().first));
    return was_there;
  }

  bool Remove(const std::string& key) {
    const auto place = places_.extract(key);
    if (place.empty()) return false;
    bytes_ -= place.mapped()->second;
    queue_.erase(place.mapped());
    return true;
  }

 private:
  using Queue = std::list<std::pair<std::string, Bytes>>;

  const store::SizeClasses classes_;
  const Bytes capacity_bytes_;
  Bytes bytes_ = 0;
  Queue queue_;
  std::unordered_map<std::string, Queue::iterator> places_;
};

}  // namespace sherwood::controller
