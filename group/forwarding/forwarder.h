#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <unordered_map>

#include "group/state/member_context.h"

namespace sherwood::group {

// Carries commands to their keys' homes, many at a time, and brings back the replies. A command is
// sent once, and is answered or fails within three leases. Not thread-safe.
class Forwarder {
 public:
  explicit Forwarder(MemberContext& context) : context_(context) {}

  // The home must be linked.
  void Forward(MemberId home, protocol::PendingRequest dispatch);
  // Sends what waited for room on a link.
  void Pump();

  void OnAnswer(MemberId from, message::Answer answer);
  void OnUnlinked(MemberId peer);
  void Tick();

 private:
  struct InFlight {
    protocol::PendingRequest dispatch;
    BootTime deadline;
  };
  // Both hold the oldest first.
  struct PeerQueue {
    std::deque<InFlight> unsent;
    std::map<uint64_t, InFlight> sent;
    size_t bytes = 0;
  };

  void Pump(MemberId home, PeerQueue& lane);
  // Fails the trips whose deadline is not after `time`.
  void FailUntil(BootTime time, PeerQueue& lane);
  void Finish(PeerQueue& lane, const InFlight& trip, protocol::ForwardedReply reply);

  MemberContext& context_;
  std::unordered_map<MemberId, PeerQueue> lanes_;
  uint64_t next_id_ = 0;
};

}  // namespace sherwood::group
