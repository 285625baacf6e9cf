#include "group/forwarding/request_dispatcher.h"

#include <algorithm>
#include <utility>

namespace sherwood::group {

void RequestDispatcher::SendHome(protocol::PendingRequest dispatch) {
  Route({std::move(dispatch), context_.now + context_.options.lease});
}

void RequestDispatcher::OnUnlinked(MemberId peer) {
  ++link_numbers_[peer];
  backlogs_.erase(peer);
}

void RequestDispatcher::Route(Parked errand) {
  const std::string& key = errand.dispatch.errand->key;
  const BootClock::duration lease = context_.options.lease;
  // A link or a view that changed just now gets a moment. After that, errands fail at once.
  BootTime patience;
  if (context_.now < context_.routes.serve_until()) {
    const MemberId home = context_.routes.HomeOf(key);
    if (home == context_.peers.self()) {
      if (context_.routes.Owns(key)) return home_.Serve(std::move(errand.dispatch));
      patience = view_began_ + 2 * lease;
    } else if (!errand.from_peer) {
      const Peer& peer = context_.peers[home];
      if (peer.linked) return forwarder_.Forward(home, std::move(errand.dispatch));
      patience = peer.changed_at + (peer.linked_in_this_view ? lease / 4 : 2 * lease);
    }
  }
  if (context_.now < std::min(patience, errand.deadline) &&
      parked_bytes_ < context_.queue_limit_bytes()) {
    parked_bytes_ += QueuedBytes(*errand.dispatch.errand);
    parked_.push_back(std::move(errand));
    return;
  }
  if (!errand.from_peer) context_.counters.forward_failures.Add();
  errand.dispatch.Fail(protocol::ForwardedReply::Outcome::kUnreachable);
}

void RequestDispatcher::Unpark() {
  parked_bytes_ = 0;
  for (Parked& errand : std::exchange(parked_, {})) Route(std::move(errand));
}

void RequestDispatcher::OnForward(MemberId from, message::Forward forward) {
  if (!backlogs_.contains(from) && context_.peers[from].roomy()) {
    return ServeForward(from, std::move(forward));
  }
  Backlog& backlog = backlogs_[from];
  if (backlog.bytes > context_.queue_limit_bytes()) {
    return context_.peers.Send(
        from, message::Answer{forward.id, {.outcome = protocol::ForwardedReply::Outcome::kBusy}});
  }
  backlog.bytes += QueuedBytes(forward.errand);
  backlog.forwards.push_back(std::move(forward));
}

void RequestDispatcher::PumpBacklogs() {
  for (auto& [from, backlog] : backlogs_) {
    for (auto& queue = backlog.forwards; !queue.empty() && context_.peers[from].roomy();
         queue.pop_front()) {
      backlog.bytes -= QueuedBytes(queue.front().errand);
      ServeForward(from, std::move(queue.front()));
    }
  }
  std::erase_if(backlogs_, [](const auto& each) { return each.second.forwards.empty(); });
}

void RequestDispatcher::ServeForward(MemberId from, message::Forward forward) {
  context_.counters.served_for_peers.Add();
  const std::string& key = forward.errand.key;
  // Nearly all are for cold keys, which need no callback.
  if (context_.routes.Owns(key) && !home_.Holds(key)) {
    return context_.peers.Send(from,
                               message::Answer{forward.id, context_.RunAsHome(forward.errand)});
  }
  auto reply = [this, from, id = forward.id,
                link = link_numbers_[from]](protocol::ForwardedReply answer) {
    if (link != link_numbers_[from]) return;
    context_.peers.Send(from, message::Answer{id, std::move(answer)});
  };
  Route({{std::make_shared<const protocol::ForwardedRequest>(std::move(forward.errand)), reply},
         context_.now + context_.options.lease,
         /*from_peer=*/true});
}

}  // namespace sherwood::group
