#pragma once

#include "group/state/member_context.h"

namespace sherwood::group {

// Requests read leases from the owners of this server's replicas, and grants the peers' requests.
// The grants also give an estimate of each peer's clock offset. Not thread-safe.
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
