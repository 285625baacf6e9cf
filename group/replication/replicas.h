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

// This server's copies of other homes' hot keys, and the All Peers writes that it leads. The values
// are items in its store. Not thread-safe.
class Replicas {
 public:
  // `forward` gets each command that must go to its home after all.
  Replicas(MemberContext& context, std::function<void(protocol::PendingRequest)> forward)
      : context_(context), forward_(std::move(forward)) {}

  bool Holds(std::string_view key) const { return replicas_.contains(key); }

  // Answers a read from the copy, or leads a `set`. While a write is under way, both wait for it
  // here, so that a key that is written does not draw its readers to the home.
  void Serve(protocol::PendingRequest pending);

  void OnInvalidate(MemberId from, const KeyStamp& at);
  void OnAcknowledge(MemberId from, const message::Acknowledge& acknowledge);
  void OnUpdate(MemberId from, message::Update update);
  void OnDrop(MemberId from, const KeyStamp& at);
  void OnUnlinked(MemberId peer);
  void Tick();

  // Deletes the items of dropped copies. Call it after RoutingTable::Publish, or a worker that has
  // just passed the gate would miss.
  void RemoveDropped();
  // The copies that should be served here but cannot be.
  std::vector<KeyStamp> InvalidReplicas();

 private:
  struct Replica {
    ReplicaState& state;
    Stamp generation = 0;
    // The highest seen.
    Stamp stamp = 0;
    // Of the last update.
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
  // An update that overtook the one by which its key enters the hot set.
  struct EarlyUpdate {
    MemberId from = 0;
    message::Update update;
    BootTime deadline;
  };

  // Null unless there is a copy of that generation.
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
  // Each view is of the copy's gate.
  std::unordered_map<std::string_view, Replica> replicas_;
  std::unordered_map<std::string, Write> writes_;
  std::unordered_map<std::string, Waiters> waiters_;
  std::unordered_map<std::string, EarlyUpdate> early_updates_;
  std::vector<std::string> dropped_;
};

}  // namespace sherwood::group
