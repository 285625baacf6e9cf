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
  // While less than this waits, commands and their replies may be added. So a lease or an
  // invalidation never queues behind much.
  static constexpr size_t kOutboxSoftLimitBytes = kMiB;

  bool has_room() const { return outbox.size() < kOutboxSoftLimitBytes; }
  // Commands fill a busy link again at once, so updates may go beyond their mark.
  bool has_room_for_updates() const { return outbox.size() < 4 * kOutboxSoftLimitBytes; }
  // A time on the peer's store clock, on ours.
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
  // Frames. The link takes them.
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
  // Until then, a peer may serve copies under a lease from a link that has closed.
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
