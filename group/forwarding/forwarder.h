#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <unordered_map>

#include "group/state/member_context.h"

namespace sherwood::group {

// Forwards commands to their keys' owners, pipelined, and delivers the replies. A command is sent
// at most once, and is answered or fails within three leases. Not thread-safe.
class Forwarder {
 public:
  explicit Forwarder(MemberContext& context) : context_(context) {}

  // The owner must be linked.
  void Forward(MemberId owner, protocol::PendingRequest pending);
  // Sends the requests that were waiting for room in a peer's outbox.
  void SendQueued();

  void OnAnswer(MemberId from, message::Answer answer);
  void OnUnlinked(MemberId peer);
  void Tick();

 private:
  struct InFlight {
    protocol::PendingRequest pending;
    BootTime deadline;
  };
  // Both containers are ordered oldest first.
  struct PeerQueue {
    std::deque<InFlight> unsent;
    std::map<uint64_t, InFlight> sent;
    size_t bytes = 0;
  };

  void SendQueued(MemberId owner, PeerQueue& queue);
  // Fails the requests whose deadline is at or before `time`.
  void FailUntil(BootTime time, PeerQueue& queue);
  void Finish(PeerQueue& queue, const InFlight& in_flight, protocol::ForwardedReply reply);

  MemberContext& context_;
  std::unordered_map<MemberId, PeerQueue> queues_;
  uint64_t next_id_ = 0;
};

}  // namespace sherwood::group
