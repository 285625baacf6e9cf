#include "group/forwarding/forwarder.h"

#include <utility>

namespace sherwood::group {
namespace {

// An owner may wait one lease for a pending write, and another for an invalidation.
constexpr int kForwardTimeoutLeases = 3;

}  // namespace

void Forwarder::Forward(MemberId owner, protocol::PendingRequest pending) {
  PeerQueue& queue = queues_[owner];
  const bool full = queue.bytes > context_.queue_limit_bytes();
  queue.bytes += QueuedBytes(*pending.request);
  InFlight in_flight{std::move(pending),
                     context_.now + kForwardTimeoutLeases * context_.options.lease};
  if (full) return Finish(queue, in_flight, {.outcome = protocol::ForwardedReply::Outcome::kBusy});
  queue.unsent.push_back(std::move(in_flight));
  SendQueued(owner, queue);
}

void Forwarder::SendQueued() {
  for (auto& [owner, queue] : queues_) SendQueued(owner, queue);
}

void Forwarder::SendQueued(MemberId owner, PeerQueue& queue) {
  for (; !queue.unsent.empty() && context_.peers[owner].has_room(); queue.unsent.pop_front()) {
    InFlight& in_flight = queue.unsent.front();
    context_.peers.Send(owner, message::Forward{++next_id_, *in_flight.pending.request});
    context_.counters.forwarded.Add();
    queue.sent.emplace_hint(queue.sent.end(), next_id_, std::move(in_flight));
  }
}

void Forwarder::OnAnswer(MemberId from, message::Answer answer) {
  PeerQueue& queue = queues_[from];
  const auto in_flight = queue.sent.extract(answer.id);
  if (in_flight) Finish(queue, in_flight.mapped(), std::move(answer.reply));
}

void Forwarder::OnUnlinked(MemberId peer) {
  if (auto queue = queues_.extract(peer)) FailUntil(BootTime::max(), queue.mapped());
}

void Forwarder::Tick() {
  for (auto& [owner, queue] : queues_) FailUntil(context_.now, queue);
}

void Forwarder::FailUntil(BootTime time, PeerQueue& queue) {
  while (!queue.sent.empty() && queue.sent.begin()->second.deadline <= time) {
    Finish(queue, queue.sent.extract(queue.sent.begin()).mapped(),
           {.outcome = protocol::ForwardedReply::Outcome::kUnknown});
  }
  for (; !queue.unsent.empty() && queue.unsent.front().deadline <= time; queue.unsent.pop_front()) {
    Finish(queue, queue.unsent.front(),
           {.outcome = protocol::ForwardedReply::Outcome::kUnreachable});
  }
}

void Forwarder::Finish(PeerQueue& queue, const InFlight& in_flight,
                       protocol::ForwardedReply reply) {
  using enum protocol::ForwardedReply::Outcome;
  queue.bytes -= QueuedBytes(*in_flight.pending.request);
  if (reply.outcome != kAnswered && reply.outcome != kOverLimit) {
    context_.counters.forward_failures.Add();
  }
  in_flight.pending.reply(std::move(reply));
}

}  // namespace sherwood::group
