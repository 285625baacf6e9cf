#pragma once

#include <array>
#include <deque>
#include <unordered_map>
#include <vector>

#include "group/forwarding/forwarder.h"
#include "group/replication/owned_keys.h"
#include "group/state/member_context.h"

namespace sherwood::group {

// Routes each command to its key's owner. A local client's command may go to any member, and a
// command that a peer forwarded runs only here. A command is parked briefly if the link or the view
// that it needs is about to be ready. Not thread-safe.
class RequestDispatcher {
 public:
  RequestDispatcher(MemberContext& context, OwnedKeys& owned_keys, Forwarder& forwarder)
      : context_(context), owned_keys_(owned_keys), forwarder_(forwarder) {}

  void SendToOwner(protocol::PendingRequest pending);
  void OnForward(MemberId from, message::Forward forward);

  void OnNewView() { view_began_ = context_.now; }
  void OnUnlinked(MemberId peer);
  // Retries the parked commands. Call it as soon as a link or the view becomes ready, so that no
  // later command overtakes them.
  void Unpark();
  // Serves the forwarded commands that were waiting for room in the outbox for their replies.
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
  // Counts each member's closed links, so that a late reply is dropped and not sent on a new link.
  std::array<uint32_t, kMaxMembers> link_numbers_{};
};

}  // namespace sherwood::group
