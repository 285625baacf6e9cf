#include "group/replication/leases.h"

#include <algorithm>

#include "base/user_error.h"

namespace sherwood::group {
namespace {

using std::chrono::duration_cast;
using std::chrono::milliseconds;

constexpr int kRequestsPerLease = 8;

// The offset of a peer's clock that read `clock_ms` when ours read `own_time`.
milliseconds ClockAhead(int64_t clock_ms, std::chrono::nanoseconds own_time) {
  constexpr int64_t kLatestMs = int64_t{kNeverExpires} * 1000;
  return milliseconds(std::clamp<int64_t>(clock_ms, 0, kLatestMs)) -
         duration_cast<milliseconds>(own_time);
}

}  // namespace

void Leases::OnLinked(MemberId peer, int64_t clock_ms) {
  context_.peers[peer].clock_ahead = ClockAhead(clock_ms, context_.store_time);
  context_.peers.Send(peer, message::LeaseRequest{context_.now.time_since_epoch().count()});
}

void Leases::Tick() {
  if (context_.now < next_request_) return;
  next_request_ = context_.now + context_.options.lease / kRequestsPerLease;
  context_.peers.Broadcast(message::LeaseRequest{context_.now.time_since_epoch().count()});
}

void Leases::OnRequest(MemberId from, message::LeaseRequest request) {
  context_.peers[from].granted_until = context_.now + context_.options.lease;
  context_.peers.Send(from, message::LeaseGrant{request.asked_at_ns, context_.store_time_ms()});
}

void Leases::OnGrant(MemberId from, message::LeaseGrant grant) {
  const BootTime asked_at{BootClock::duration(grant.asked_at_ns)};
  Peer& peer = context_.peers[from];
  if (asked_at < peer.changed_at || asked_at > context_.now) {
    throw UserError("it granted a lease that was not asked for");
  }
  context_.routing.SetLease(from, asked_at + LessDrift(context_.options.lease));
  // Cristian's algorithm. Its error is up to half the round trip, so slow replies are not used.
  if (const auto round_trip = context_.now - asked_at; round_trip < milliseconds(200)) {
    peer.clock_ahead = ClockAhead(grant.clock_ms, context_.store_time - round_trip / 2);
  }
}

}  // namespace sherwood::group
