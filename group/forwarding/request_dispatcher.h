#pragma once

#include <array>
#include <deque>
#include <unordered_map>
#include <vector>

#include "group/forwarding/forwarder.h"
#include "group/replication/owned_keys.h"
#include "group/state/member_context.h"

namespace sherwood::group {

// Takes each command to its key's home: this server's clients' to wherever that is, and its peers'
// to here. It holds one back briefly for a link or a view that is about to be ready. Not
// thread-safe.
class RequestDispatcher {
 public:
  RequestDispatcher(MemberContext& context, OwnedKeys& owned_keys, Forwarder& forwarder)
      : context_(context), owned_keys_(owned_keys), forwarder_(forwarder) {}

  void SendToOwner(protocol::PendingRequest pending);
  void OnForward(MemberId from, message::Forward forward);

  void OnNewView() { view_began_ = context_.now; }
  void OnUnlinked(MemberId peer);
  // Call as soon as anything has become ready, so that no later command overtakes those held back.
  void Unpark();
  // Serves what waited for room for its replies.
  void ServeBacklogs();

 private:
  struct Parked {
    protocol::PendingRequest pending;
    BootTime deadline;
    bool from_peer = false;
  };
  struct Backlog {
    std::deque<message::Forward> forwards;
    size_t bytes = 0;
  };

  void Route(Parked parked);
  void ServeForward(MemberId from, message::Forward forward);

  MemberContext& context_;
  OwnedKeys& owned_keys_;
  Forwarder& forwarder_;
  BootTime view_began_ = context_.now;
  std::vector<Parked> parked_;
  size_t parked_bytes_ = 0;
  std::unordered_map<MemberId, Backlog> backlogs_;
  // Tells the links of one member apart, so that a late reply finds none.
  std::array<uint32_t, kMaxMembers> link_numbers_{};
};

}  // namespace sherwood::group
