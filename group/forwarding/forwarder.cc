#include "group/forwarding/forwarder.h"

#include <utility>

namespace sherwood::group {
namespace {

// A home may wait one lease for a pending write, and another for a round.
constexpr int kLeasesPerTrip = 3;

}  // namespace

void Forwarder::Forward(MemberId home, protocol::PendingRequest dispatch) {
  PeerQueue& lane = lanes_[home];
  const bool full = lane.bytes > context_.queue_limit_bytes();
  lane.bytes += QueuedBytes(*dispatch.errand);
  InFlight trip{std::move(dispatch), context_.now + kLeasesPerTrip * context_.options.lease};
  if (full) return Finish(lane, trip, {.outcome = protocol::ForwardedReply::Outcome::kBusy});
  lane.unsent.push_back(std::move(trip));
  Pump(home, lane);
}

void Forwarder::Pump() {
  for (auto& [home, lane] : lanes_) Pump(home, lane);
}

void Forwarder::Pump(MemberId home, PeerQueue& lane) {
  for (; !lane.unsent.empty() && context_.peers[home].roomy(); lane.unsent.pop_front()) {
    InFlight& trip = lane.unsent.front();
    context_.peers.Send(home, message::Forward{++next_id_, *trip.dispatch.errand});
    context_.counters.forwarded.Add();
    lane.sent.emplace_hint(lane.sent.end(), next_id_, std::move(trip));
  }
}

void Forwarder::OnAnswer(MemberId from, message::Answer answer) {
  PeerQueue& lane = lanes_[from];
  const auto trip = lane.sent.extract(answer.id);
  if (trip) Finish(lane, trip.mapped(), std::move(answer.reply));
}

void Forwarder::OnUnlinked(MemberId peer) {
  if (auto lane = lanes_.extract(peer)) FailUntil(BootTime::max(), lane.mapped());
}

void Forwarder::Tick() {
  for (auto& [home, lane] : lanes_) FailUntil(context_.now, lane);
}

void Forwarder::FailUntil(BootTime time, PeerQueue& lane) {
  while (!lane.sent.empty() && lane.sent.begin()->second.deadline <= time) {
    Finish(lane, lane.sent.extract(lane.sent.begin()).mapped(),
           {.outcome = protocol::ForwardedReply::Outcome::kUnknown});
  }
  for (; !lane.unsent.empty() && lane.unsent.front().deadline <= time; lane.unsent.pop_front()) {
    Finish(lane, lane.unsent.front(), {.outcome = protocol::ForwardedReply::Outcome::kUnreachable});
  }
}

void Forwarder::Finish(PeerQueue& lane, const InFlight& trip, protocol::ForwardedReply reply) {
  using enum protocol::ForwardedReply::Outcome;
  lane.bytes -= QueuedBytes(*trip.dispatch.errand);
  if (reply.outcome != kAnswered && reply.outcome != kOverLimit) {
    context_.counters.forward_failures.Add();
  }
  trip.dispatch.reply(std::move(reply));
}

}  // namespace sherwood::group
