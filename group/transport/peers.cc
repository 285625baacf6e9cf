#include "group/transport/peers.h"

#include <algorithm>

namespace sherwood::group {

Seconds Peer::ToOwnClock(Seconds time) const {
  if (time == kNeverExpires) return time;
  const int64_t own = time - std::chrono::round<std::chrono::seconds>(clock_ahead).count();
  return static_cast<Seconds>(std::clamp<int64_t>(own, 0, kNeverExpires - 1));
}

void Peers::Reset(std::span<const std::string> members, MemberId self, BootTime now) {
  self_ = self;
  peers_.clear();
  for (size_t id = 0; id < members.size(); ++id) {
    if (id == self) continue;
    peers_.push_back({.id = static_cast<MemberId>(id), .address = members[id], .changed_at = now});
  }
}

void Peers::Link(MemberId id, BootTime now) {
  Peer& peer = (*this)[id];
  peer.linked = peer.linked_in_this_view = true;
  peer.changed_at = now;
}

void Peers::Unlink(MemberId id, BootTime now) {
  Peer& peer = (*this)[id];
  lease_fence_ = std::max(lease_fence_, peer.granted_until);
  peer.linked = false;
  peer.changed_at = now;
  peer.granted_until = {};
  std::string().swap(peer.outbox);
}

void Peers::Send(MemberId id, const Message& message) {
  if (Peer& peer = (*this)[id]; peer.linked) AppendFrame(message, peer.outbox);
}

void Peers::Broadcast(const Message& message) {
  std::string frame;
  AppendFrame(message, frame);
  for (Peer& peer : peers_) {
    if (peer.linked) peer.outbox += frame;
  }
}

}  // namespace sherwood::group
