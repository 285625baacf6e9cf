#pragma once

#include <optional>
#include <string_view>

#include "group/transport/message.h"
#include "store/accessor.h"
#include "store/store.h"

namespace sherwood::group {

// This server's store, as the group's thread reads and writes whole items. Not thread-safe.
class LocalStore {
 public:
  // A larger value is not replicated: broadcasting it at each write would hold up the links.
  static constexpr size_t kMaxReplicaBytes = 256 * kKiB;

  explicit LocalStore(store::Store& store) : accessor_(store) {}

  store::Store& store() const { return accessor_.store(); }

  bool Holds(std::string_view key) { return !accessor_.WouldMiss(accessor_.MakeKey(key)); }
  ReplicaValue Read(std::string_view key);
  // `expiry` is the value's expiry on our clock. If there is no room, the key is left with no item.
  void Write(std::string_view key, const ReplicaValue& value, Seconds expiry);
  void Remove(std::string_view key);
  // Marks the item as used, since its reads may happen on other servers. Returns the size of its
  // value, or nullopt on a miss.
  std::optional<size_t> KeepWarm(std::string_view key);

 private:
  store::Accessor accessor_;
};

}  // namespace sherwood::group
