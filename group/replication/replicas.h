#pragma once

#include <bitset>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "group/state/member_context.h"

namespace sherwood::group {

// This server's replicas of other owners' hot keys, and the All Peers writes that it coordinates.
// The values are items in the local store. Not thread-safe.
class Replicas {
 public:
  // `forward` gets each command that a replica cannot serve, to send it to the key's owner.
  Replicas(MemberContext& context, std::function<void(protocol::PendingRequest)> forward)
      : context_(context), forward_(std::move(forward)) {}

  bool Holds(std::string_view key) const { return replicas_.contains(key); }

  // Answers a read from the replica, or coordinates a `set`. While a write is under way, both wait
  // for it here, so that writing a hot key does not send all its readers to the owner.
  void Serve(protocol::PendingRequest pending);

  void OnInvalidate(MemberId from, const KeyStamp& at);
  void OnAcknowledge(MemberId from, const message::Acknowledge& acknowledge);
  void OnUpdate(MemberId from, message::Update update);
  void OnDrop(MemberId from, const KeyStamp& at);
  void OnUnlinked(MemberId peer);
  void Tick();

  // Deletes the items of dropped replicas. Call it after RoutingTable::Publish, or a worker that
  // has just found the replica valid would miss.
  void RemoveDropped();
  // The replicas that should be served here but are invalid or were evicted.
  std::vector<KeyStamp> InvalidReplicas();

 private:
  struct Replica {
    ReplicaState& state;
    Stamp generation = 0;
    // The highest stamp seen for the key.
    Stamp stamp = 0;
    // The kind of the last update's value.
    ReplicaValue::Kind kind = ReplicaValue::Kind::kNothing;
  };
  struct Write {
    protocol::PendingRequest pending;
    KeyStamp at;
    std::bitset<kMaxMembers> unacknowledged;
    BootTime deadline;
  };
  struct Waiters {
    std::vector<protocol::PendingRequest> requests;
    BootTime deadline;
  };
  // A writer's update that arrived before the owner's update that puts the key in the hot set.
  struct EarlyUpdate {
    MemberId from = 0;
    message::Update update;
    BootTime deadline;
  };

  // Null unless there is a replica of that generation.
  Replica* Find(const KeyStamp& at);
  bool CanCoordinate(const protocol::ForwardedRequest& request);
  void Coordinate(Replica& replica, protocol::PendingRequest pending);
  void ResumeWaiters(const std::string& key);
  void AddReplica(const KeyStamp& at);
  void Apply(Replica& replica, MemberId from, const message::Update& update);
  void KeepEarlyUpdate(MemberId from, message::Update update);
  static void MarkUpdated(Replica& replica, Stamp stamp, ReplicaValue::Kind kind);
  void Erase(Replica& replica);
  void Commit(Replica& replica, const protocol::PendingRequest& pending);
  void AbandonIf(const std::function<bool(const Write&)>& predicate);

  MemberContext& context_;
  const std::function<void(protocol::PendingRequest)> forward_;
  // Each map key points into its ReplicaState.
  std::unordered_map<std::string_view, Replica> replicas_;
  std::unordered_map<std::string, Write> writes_;
  std::unordered_map<std::string, Waiters> waiters_;
  std::unordered_map<std::string, EarlyUpdate> early_updates_;
  std::vector<std::string> dropped_;
};

}  // namespace sherwood::group
