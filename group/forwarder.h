#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <unordered_map>

#include "group/member_context.h"

namespace sherwood {

// Carries commands to their keys' homes, many at a time, and brings back the replies. A command is
// sent once, and is answered or fails within three leases. Not thread-safe.
class Forwarder {
 public:
  explicit Forwarder(MemberContext& context) : context_(context) {}

  // The home must be linked.
  void Forward(MemberId home, Dispatch dispatch);
  // Sends what waited for room on a link.
  void Pump();

  void OnAnswer(MemberId from, message::Answer answer);
  void OnUnlinked(MemberId peer);
  void Tick();

 private:
  struct Trip {
    Dispatch dispatch;
    BootTime deadline;
  };
  // Both hold the oldest first.
  struct Lane {
    std::deque<Trip> unsent;
    std::map<uint64_t, Trip> sent;
    size_t bytes = 0;
  };

  void Pump(MemberId home, Lane& lane);
  // Fails the trips whose deadline is not after `time`.
  void FailUntil(BootTime time, Lane& lane);
  void Finish(Lane& lane, const Trip& trip, ErrandReply reply);

  MemberContext& context_;
  std::unordered_map<MemberId, Lane> lanes_;
  uint64_t next_id_ = 0;
};

}  // namespace sherwood
