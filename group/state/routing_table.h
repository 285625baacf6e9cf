#pragma once

#include <array>
#include <atomic>
#include <bitset>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "base/counter.h"
#include "group/membership/boot_clock.h"
#include "group/membership/membership.h"
#include "group/membership/ring.h"
#include "protocol/wire/cluster_router.h"
#include "store/accessor.h"

namespace sherwood::group {

using SlotSet = std::bitset<Ring::kSlots>;

// Whether workers may answer reads of one hot key from this server's store. The key's owner has one
// of these too.
struct ReplicaState {
  enum class Validity : uint8_t {
    kInvalid,
    kValid,
    kValidIfStored,  // a replica, which may be evicted here while the owner still has the item
  };

  explicit ReplicaState(std::string_view hot_key) : key(hot_key) {}

  const std::string key;
  std::atomic<Validity> validity = Validity::kInvalid;
};

// Where each key's commands must run. The group's thread writes it. Workers read it through their
// handles under read-copy-update, with no lock and no write to a shared cache line.
class RoutingTable {
 public:
  explicit RoutingTable(std::function<BootTime()> clock);
  ~RoutingTable();

  // Any thread may call these.
  std::unique_ptr<protocol::RouterHandle> NewHandle(store::Accessor& accessor);
  std::vector<std::string> HotSet() const;
  uint64_t replica_reads() const;

  // The rest is for the group's thread. SetLease, ServeUntil and a change of a ReplicaState's
  // validity take effect at once.
  void SetLease(MemberId owner, BootTime until) { leases_[owner].store(until); }
  BootTime lease(MemberId owner) const { return leases_[owner].load(); }
  void ServeUntil(BootTime until) { serve_until_.store(until); }
  BootTime serve_until() const { return serve_until_.load(); }

  void CountDeferredReplicaRead() { deferred_replica_reads_.Add(); }

  // Workers see these changes after Publish.
  void SetRing(std::shared_ptr<const Ring> ring, MemberId self);
  // The slots whose keys this server may serve as their owner.
  void SetOwned(const SlotSet& owned);
  // The state starts invalid, and the reference lasts until RemoveReplicaState.
  ReplicaState& AddReplicaState(std::string_view key);
  void RemoveReplicaState(const ReplicaState& state);
  // Makes the changes visible, and waits until no worker still uses the previous version (an RCU
  // grace period). Does nothing without a change.
  void Publish();

  MemberId OwnerOf(std::string_view key) const { return ring_->OwnerOf(key); }
  const SlotSet& owned() const { return owned_; }
  bool Owns(std::string_view key) const { return owned_[Ring::SlotOf(GroupHash(key))]; }

 private:
  struct Version;
  class WorkerHandle;
  struct alignas(kCacheLineBytes) ReaderSlot {
    // Odd between ReadLock and ReadUnlock.
    std::atomic<uint64_t> sequence = 0;
    Counter replica_reads;
  };

  const std::function<BootTime()> clock_;
  std::atomic<const Version*> current_ = nullptr;
  std::atomic<BootTime> serve_until_;
  std::array<std::atomic<BootTime>, kMaxMembers> leases_;

  alignas(kCacheLineBytes) std::shared_ptr<const Ring> ring_;
  MemberId self_ = 0;
  SlotSet owned_;
  std::unordered_map<std::string_view, std::shared_ptr<ReplicaState>> replica_states_;
  bool changed_ = true;
  Counter deferred_replica_reads_;

  mutable std::mutex mutex_;  // guards these two
  std::unique_ptr<const Version> published_;
  std::list<ReaderSlot> readers_;
};

}  // namespace sherwood::group
