#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "group/forwarding/forwarder.h"
#include "group/forwarding/request_dispatcher.h"
#include "group/membership/membership.h"
#include "group/replication/flushes.h"
#include "group/replication/hot_set.h"
#include "group/replication/leases.h"
#include "group/replication/owned_keys.h"
#include "group/replication/replicas.h"
#include "group/replication/slot_ownership.h"
#include "group/state/member_context.h"
#include "group/transport/link_handler.h"

namespace sherwood::group {

// One server's part in the group's protocol, with no sockets or threads: events come in, and frames
// are left in the peers' outboxes. Not thread-safe.
//
// Call BeginEvent, then any of the others, then EndEvent.
class GroupMember final : public LinkHandler {
 public:
  GroupMember(GroupOptions options, MemberHost host);

  // Reads the clocks. Call it after the event's input has arrived.
  void BeginEvent();
  // Returns true if there is more to do at once, in an event of its own.
  bool EndEvent();

  // Whether `membership` begins a new view. If so, close every link before calling SetMembership.
  bool ChangesView(const Membership& membership) const;
  void SetMembership(const Membership& membership);
  void Tick();
  BootClock::duration tick_period() const;

  // From this server's clients.
  void Submit(protocol::PendingRequest pending);
  void Flush(const protocol::FlushRequest& request, std::function<void(std::string)> done);

  // From the links.
  message::Hello MakeHello() const override;
  MemberId IdentifyPeer(const message::Hello& hello) const override;
  void OnLinked(MemberId peer, const message::Hello& hello) override;
  void OnUnlinked(MemberId peer) override;
  void Receive(MemberId from, Message message) override;

  // Sorted. Empty until the first membership.
  const std::vector<std::string>& members() const { return members_; }
  size_t max_frame_bytes() const;
  MemberContext& context() { return context_; }

 private:
  void RenewAllHotSets();
  bool IsOwner(const KeyStamp& at) const;

  MemberContext context_;
  OwnedKeys owned_keys_{context_};
  Replicas replicas_;
  Forwarder forwarder_{context_};
  RequestDispatcher dispatcher_{context_, owned_keys_, forwarder_};
  Leases leases_{context_};
  HotSet hot_set_{context_, owned_keys_, replicas_};
  Flushes flushes_{context_, hot_set_};
  SlotOwnership ownership_{context_, replicas_};

  std::optional<Membership> membership_;
  std::vector<std::string> members_;
  uint64_t view_ = 0;
};

}  // namespace sherwood::group
