#include "group/forwarding/request_dispatcher.h"

#include <algorithm>
#include <utility>

namespace sherwood::group {

void RequestDispatcher::SendToOwner(protocol::PendingRequest pending) {
  Route({std::move(pending), context_.now + context_.options.lease});
}

void RequestDispatcher::OnUnlinked(MemberId peer) {
  ++link_numbers_[peer];
  backlogs_.erase(peer);
}

void RequestDispatcher::Route(Parked parked) {
  const std::string& key = parked.pending.request->key;
  const BootClock::duration lease = context_.options.lease;
  // Requests are parked only shortly after the link or the view changed. Later ones fail at once.
  BootTime park_until;
  if (context_.now < context_.routing.serve_until()) {
    const MemberId owner = context_.routing.OwnerOf(key);
    if (owner == context_.peers.self()) {
      if (context_.routing.Owns(key)) return owned_keys_.Serve(std::move(parked.pending));
      park_until = view_began_ + 2 * lease;
    } else if (!parked.from_peer) {
      const Peer& peer = context_.peers[owner];
      if (peer.linked) return forwarder_.Forward(owner, std::move(parked.pending));
      park_until = peer.changed_at + (peer.linked_in_this_view ? lease / 4 : 2 * lease);
    }
  }
  if (context_.now < std::min(park_until, parked.deadline) &&
      parked_bytes_ < context_.queue_limit_bytes()) {
    parked_bytes_ += QueuedBytes(*parked.pending.request);
    parked_.push_back(std::move(parked));
    return;
  }
  if (!parked.from_peer) context_.counters.forward_failures.Add();
  parked.pending.Fail(protocol::ForwardedReply::Outcome::kUnreachable);
}

void RequestDispatcher::Unpark() {
  parked_bytes_ = 0;
  for (Parked& parked : std::exchange(parked_, {})) Route(std::move(parked));
}

void RequestDispatcher::OnForward(MemberId from, message::Forward forward) {
  if (!backlogs_.contains(from) && context_.peers[from].has_room()) {
    return ServeForward(from, std::move(forward));
  }
  Backlog& backlog = backlogs_[from];
  if (backlog.bytes > context_.queue_limit_bytes()) {
    return context_.peers.Send(
        from, message::Answer{forward.id, {.outcome = protocol::ForwardedReply::Outcome::kBusy}});
  }
  backlog.bytes += QueuedBytes(forward.request);
  backlog.forwards.push_back(std::move(forward));
}

void RequestDispatcher::ServeBacklogs() {
  for (auto& [from, backlog] : backlogs_) {
    for (auto& queue = backlog.forwards; !queue.empty() && context_.peers[from].has_room();
         queue.pop_front()) {
      backlog.bytes -= QueuedBytes(queue.front().request);
      ServeForward(from, std::move(queue.front()));
    }
  }
  std::erase_if(backlogs_, [](const auto& each) { return each.second.forwards.empty(); });
}

void RequestDispatcher::ServeForward(MemberId from, message::Forward forward) {
  context_.counters.served_for_peers.Add();
  const std::string& key = forward.request.key;
  // Fast path: a cold key is answered at once, with no callback.
  if (context_.routing.Owns(key) && !owned_keys_.Holds(key)) {
    return context_.peers.Send(from,
                               message::Answer{forward.id, context_.RunAsOwner(forward.request)});
  }
  auto reply = [this, from, id = forward.id,
                link = link_numbers_[from]](protocol::ForwardedReply answer) {
    if (link != link_numbers_[from]) return;
    context_.peers.Send(from, message::Answer{id, std::move(answer)});
  };
  Route({{std::make_shared<const protocol::ForwardedRequest>(std::move(forward.request)), reply},
         context_.now + context_.options.lease,
         /*from_peer=*/true});
}

}  // namespace sherwood::group
