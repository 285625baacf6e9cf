#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace sherwood::group {

// A member's index in the sorted list of addresses.
using MemberId = uint8_t;

// XXH3-64 without a seed. Unlike the store's hash, it is the same in every process.
uint64_t GroupHash(std::string_view key);

// Consistent hashing: which member is each key's owner. Immutable.
//
// Keys fall into fixed slots, and each slot goes to the member whose address hashes highest with
// it (rendezvous hashing). So a member that joins or leaves moves only its own share.
class Ring {
 public:
  static constexpr int kSlotBits = 14;
  static constexpr size_t kSlots = size_t{1} << kSlotBits;

  explicit Ring(std::span<const std::string> addresses);

  static size_t SlotOf(uint64_t group_hash) { return group_hash >> (64 - kSlotBits); }
  MemberId OwnerOfSlot(size_t slot) const { return owners_[slot]; }
  MemberId OwnerOf(std::string_view key) const { return owners_[SlotOf(GroupHash(key))]; }

 private:
  std::vector<MemberId> owners_;
};

}  // namespace sherwood::group
