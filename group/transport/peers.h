#pragma once

#include <chrono>
#include <span>
#include <string>
#include <vector>

#include "group/membership/boot_clock.h"
#include "group/membership/ring.h"
#include "group/transport/message.h"

namespace sherwood::group {

// What this server knows of another, and what it has yet to send there.
struct Peer {
  // Commands and their replies are added to the outbox only while it holds less than this, so that
  // a lease or an invalidation never queues behind much.
  static constexpr size_t kOutboxSoftLimitBytes = kMiB;

  bool has_room() const { return outbox.size() < kOutboxSoftLimitBytes; }
  // Updates have a higher limit, or the commands that keep a busy outbox full would starve them.
  bool has_room_for_updates() const { return outbox.size() < 4 * kOutboxSoftLimitBytes; }
  // Converts a time on the peer's store clock to ours.
  Seconds ToOwnClock(Seconds time) const;

  MemberId id = 0;
  std::string address;
  bool linked = false;
  bool linked_in_this_view = false;
  // When the link last opened or closed, or the view began.
  BootTime changed_at;
  // The end of the last lease that we granted on this link.
  BootTime granted_until;
  std::chrono::milliseconds clock_ahead{0};
  // Encoded frames that the link has yet to send.
  std::string outbox;
};

// The other members of the view. Not thread-safe.
class Peers {
 public:
  // No peer may be linked.
  void Reset(std::span<const std::string> members, MemberId self, BootTime now);
  void Link(MemberId id, BootTime now);
  void Unlink(MemberId id, BootTime now);

  MemberId self() const { return self_; }
  size_t group_size() const { return peers_.size() + 1; }
  Peer& operator[](MemberId id) { return peers_[id < self_ ? id : id - 1]; }
  auto begin() { return peers_.begin(); }
  auto end() { return peers_.end(); }
  // Until this time, a peer may serve replicas under a lease granted on a link that has since
  // closed.
  BootTime lease_fence() const { return lease_fence_; }

  // Both do nothing for a peer that is not linked.
  void Send(MemberId id, const Message& message);
  void Broadcast(const Message& message);

 private:
  std::vector<Peer> peers_;
  MemberId self_ = 0;
  BootTime lease_fence_;
};

}  // namespace sherwood::group
