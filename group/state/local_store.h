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
  // A larger value is not copied: sending it to all at each write would hold up the links.
  static constexpr size_t kMaxReplicaBytes = 256 * kKiB;

  explicit LocalStore(store::Store& store) : accessor_(store) {}

  store::Store& store() const { return accessor_.store(); }

  bool Holds(std::string_view key) { return !accessor_.WouldMiss(accessor_.MakeKey(key)); }
  ReplicaValue Read(std::string_view key);
  // `expiry` is that of the contents, on our clock. If there is no room, the key holds nothing.
  void Write(std::string_view key, const ReplicaValue& value, Seconds expiry);
  void Remove(std::string_view key);
  // The size of the key's value, if it has one. Marks it as used, for it is read elsewhere.
  std::optional<size_t> KeepWarm(std::string_view key);

 private:
  store::Accessor accessor_;
};

}  // namespace sherwood::group
