#pragma once

#include "group/state/member_context.h"

namespace sherwood::group {

// Asks each peer for a lease on the copies of its keys, and grants theirs. The answers also tell
// how the peers' clocks stand to ours. Not thread-safe.
class Leases {
 public:
  explicit Leases(MemberContext& context) : context_(context) {}

  void OnLinked(MemberId peer, int64_t clock_ms);
  void OnRequest(MemberId from, message::LeaseRequest request);
  // Throws UserError.
  void OnGrant(MemberId from, message::LeaseGrant grant);
  void Tick();

 private:
  MemberContext& context_;
  BootTime next_request_;
};

}  // namespace sherwood::group
