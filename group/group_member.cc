#include "group/group_member.h"

#include <fmt/format.h>

#include <algorithm>
#include <boost/hof/match.hpp>
#include <utility>

#include "group/plain_text.h"
#include "partition/refusal.h"

namespace sherwood {
namespace {

using std::chrono::duration_cast;
using std::chrono::milliseconds;

constexpr int kRequestsPerLease = 8;

std::string TermsOf(const GroupOptions& options) {
  return fmt::format("--group-consistency={} --group-lease={} {}",
                     ConsistencyName(options.consistency),
                     std::chrono::duration<double>(options.lease).count(), options.shared_settings);
}

// How far ahead a clock is that showed `clock_ms` at `own_time`.
milliseconds ClockAhead(int64_t clock_ms, std::chrono::nanoseconds own_time) {
  constexpr int64_t kLatestMs = int64_t{kNeverExpires} * 1000;
  return milliseconds(std::clamp<int64_t>(clock_ms, 0, kLatestMs)) -
         duration_cast<milliseconds>(own_time);
}

}  // namespace

GroupMember::GroupMember(GroupOptions options, MemberHost host)
    : context_(std::move(options), std::move(host)), copies_(context_, [this](Dispatch dispatch) {
        SendHome({std::move(dispatch), context_.now + context_.options.lease});
      }) {
  context_.host.store.RaiseCas(context_.StampAfter(0));
}

void GroupMember::BeginEvent() {
  context_.now = context_.host.boot_clock();
  context_.store_time = context_.host.store_clock();
  context_.host.store.AdvanceClock(
      static_cast<Seconds>(duration_cast<std::chrono::seconds>(context_.store_time).count()));
}

bool GroupMember::EndEvent() {
  const bool purging = tenure_.PurgeSome();
  if (tenure_.TrySettle()) Unpark();
  home_.UseRoomOnLinks();
  hot_set_.RunActionsIfCold();
  forwarder_.Pump();
  PumpBacklogs();
  context_.routes.Publish();
  copies_.RemoveDropped();
  return purging;
}

bool GroupMember::ChangesView(const Roll& roll) const {
  return !roll_ || roll.members != roll_->members || roll.registration != roll_->registration;
}

void GroupMember::TakeRoll(const Roll& roll) {
  if (ChangesView(roll)) {
    members_.clear();
    view_ = 0;
    for (const Roll::Entry& entry : roll.members) {
      members_.push_back(entry.address);
      view_ = HashKey(fmt::format("{} {}", entry.address, entry.revision), view_);
    }
    const auto self = static_cast<MemberId>(std::ranges::find(members_, context_.options.self) -
                                            members_.begin());
    const auto ring = std::make_shared<const Ring>(members_);
    context_.peers.Reset(members_, self, context_.now);
    context_.routes.SetRing(ring, self);
    tenure_.Begin(*ring, /*afresh=*/roll_ && roll.registration != roll_->registration);
    home_.DropDisowned();
    // Before the new roll makes this server serve again, and before it tells a peer of the view.
    context_.routes.Publish();
    copies_.RemoveDropped();
    view_began_ = context_.now;
  }
  roll_ = roll;
  context_.routes.ServeUntil(roll.valid_until);
}

BootClock::duration GroupMember::tick_period() const {
  return std::min<BootClock::duration>(context_.options.lease / 16, milliseconds(50));
}

void GroupMember::Tick() {
  if (!roll_) return;
  if (context_.now >= next_lease_request_) {
    next_lease_request_ = context_.now + context_.options.lease / kRequestsPerLease;
    context_.peers.Broadcast(message::LeaseRequest{context_.now.time_since_epoch().count()});
  }
  home_.Tick();
  copies_.Tick();
  forwarder_.Tick();
  flushes_.Tick();
  hot_set_.Tick();
  Unpark();
}

void GroupMember::Submit(Dispatch dispatch) {
  if (dispatch.may_lead && copies_.CanLead(*dispatch.errand)) {
    return copies_.Lead(std::move(dispatch));
  }
  SendHome({std::move(dispatch), context_.now + context_.options.lease});
}

void GroupMember::Flush(const FlushOrder& order, std::function<void(std::string)> done) {
  flushes_.Begin(order, std::move(done));
}

void GroupMember::SendHome(Parked errand) {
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
  errand.dispatch.Fail(ErrandReply::Outcome::kUnreachable);
}

// Called as soon as anything has become ready, so that no later errand overtakes these.
void GroupMember::Unpark() {
  parked_bytes_ = 0;
  for (Parked& errand : std::exchange(parked_, {})) SendHome(std::move(errand));
}

message::Hello GroupMember::Greeting() const {
  return {.address = context_.options.self,
          .terms = TermsOf(context_.options),
          .view = view_,
          .clock_ms = duration_cast<milliseconds>(context_.store_time).count()};
}

MemberId GroupMember::Recognise(const message::Hello& hello) const {
  const message::Hello own = Greeting();
  const std::string peer = PlainText(hello.address);
  if (hello.version != own.version) {
    throw Refusal(fmt::format("{} speaks version {} of the links' protocol, and {} version {}",
                              peer, hello.version, own.address, own.version));
  }
  if (hello.terms != own.terms) {
    throw Refusal(fmt::format("{} runs with {}, but {} with {}; make them the same", peer,
                              PlainText(hello.terms), own.address, own.terms));
  }
  const auto found = std::ranges::find(members_, hello.address);
  if (hello.view != own.view || found == members_.end() || hello.address == own.address) {
    const char* const advice =
        context_.options.etcd.empty()
            ? "give all the same --group-peers, and each its own --group-self"
            : "this passes once both have heard from etcd";
    throw Refusal(fmt::format("{} and {} disagree on the members; {}", peer, own.address, advice));
  }
  return static_cast<MemberId>(found - members_.begin());
}

void GroupMember::OnLinked(MemberId peer, const message::Hello& hello) {
  context_.peers.Link(peer, context_.now);
  context_.peers[peer].clock_ahead = ClockAhead(hello.clock_ms, context_.store_time);
  context_.peers.Send(peer, message::LeaseRequest{context_.now.time_since_epoch().count()});
  RenewEverywhere();
  Unpark();
}

void GroupMember::OnUnlinked(MemberId peer) {
  context_.routes.SetLease(peer, {});
  context_.peers.Unlink(peer, context_.now);
  context_.counters.links_lost.Add();
  ++link_numbers_[peer];
  backlogs_.erase(peer);
  forwarder_.OnUnlinked(peer);
  home_.OnUnlinked(peer);
  copies_.OnUnlinked(peer);
  flushes_.OnUnlinked(peer);
  RenewEverywhere();
}

// An update may have been lost with a link, and a new link has no copies yet.
void GroupMember::RenewEverywhere() {
  hot_set_.Renew();
  context_.peers.Broadcast(message::Renew{});
}

size_t GroupMember::max_frame_bytes() const {
  // A report has a rate for up to twice the hot keys, and an entry for each copy that it lacks.
  constexpr size_t kLongestReportBytes = 64 * kMiB;
  return std::max(kLongestReportBytes, context_.options.max_item_bytes + kMiB);
}

bool GroupMember::IsHome(const KeyStamp& at) const {
  return context_.routes.HomeOf(at.key) == context_.peers.self();
}

void GroupMember::Receive(MemberId from, Message message) {
  using namespace message;  // NOLINT(google-build-using-namespace)
  const auto handle = boost::hof::match(
      [&](const LeaseRequest& request) { On(from, request); },
      [&](const LeaseGrant& grant) { On(from, grant); },
      [&](Forward& forward) { On(from, std::move(forward)); },
      [&](Answer& answer) { forwarder_.OnAnswer(from, std::move(answer)); },
      [&](Report& report) { hot_set_.OnReport(from, std::move(report)); },
      [&](const Invalidate& each) {
        IsHome(each.at) ? home_.OnInvalidate(from, each.at) : copies_.OnInvalidate(from, each.at);
      },
      [&](const Acknowledge& each) {
        IsHome(each.at) ? home_.OnAcknowledge(from, each.at) : copies_.OnAcknowledge(from, each);
      },
      [&](Update& each) {
        IsHome(each.at) ? home_.OnUpdate(from, each) : copies_.OnUpdate(from, std::move(each));
      },
      [&](const Drop& drop) { copies_.OnDrop(from, drop.at); },
      [&](const Abandon& abandon) { home_.OnAbandon(from, abandon.at); },
      [&](const Renew& /*renew*/) { hot_set_.Renew(); },
      [&](const message::Flush& flush) { flushes_.OnFlush(from, flush); },
      [&](const Flushed& flushed) { flushes_.OnFlushed(from, flushed); },
      [](const Hello& /*hello*/) { throw Refusal("it sent a second greeting"); },
      [](const Rejection& rejection) { throw Refusal(PlainText(rejection.cause)); });
  std::visit(handle, message);
}

void GroupMember::On(MemberId from, message::LeaseRequest request) {
  context_.peers[from].granted_until = context_.now + context_.options.lease;
  context_.peers.Send(
      from, message::LeaseGrant{request.asked_at_ns,
                                duration_cast<milliseconds>(context_.store_time).count()});
}

void GroupMember::On(MemberId from, message::LeaseGrant grant) {
  const BootTime asked_at{BootClock::duration(grant.asked_at_ns)};
  Peer& peer = context_.peers[from];
  if (asked_at < peer.changed_at || asked_at > context_.now) {
    throw Refusal("it granted a lease that was not asked for");
  }
  context_.routes.SetLease(from, asked_at + LessDrift(context_.options.lease));
  // Only a quick answer tells the time.
  if (const auto trip = context_.now - asked_at; trip < milliseconds(200)) {
    peer.clock_ahead = ClockAhead(grant.clock_ms, context_.store_time - trip / 2);
  }
}

void GroupMember::On(MemberId from, message::Forward forward) {
  if (!backlogs_.contains(from) && context_.peers[from].roomy()) {
    return ServeForward(from, std::move(forward));
  }
  Backlog& backlog = backlogs_[from];
  if (backlog.bytes > context_.queue_limit_bytes()) {
    return context_.peers.Send(
        from, message::Answer{forward.id, {.outcome = ErrandReply::Outcome::kBusy}});
  }
  backlog.bytes += QueuedBytes(forward.errand);
  backlog.forwards.push_back(std::move(forward));
}

void GroupMember::PumpBacklogs() {
  for (auto& [from, backlog] : backlogs_) {
    for (auto& queue = backlog.forwards; !queue.empty() && context_.peers[from].roomy();
         queue.pop_front()) {
      backlog.bytes -= QueuedBytes(queue.front().errand);
      ServeForward(from, std::move(queue.front()));
    }
  }
  std::erase_if(backlogs_, [](const auto& each) { return each.second.forwards.empty(); });
}

void GroupMember::ServeForward(MemberId from, message::Forward forward) {
  context_.counters.served_for_peers.Add();
  const std::string& key = forward.errand.key;
  if (context_.routes.Owns(key) && !home_.Holds(key)) {
    return context_.peers.Send(from,
                               message::Answer{forward.id, context_.RunAsHome(forward.errand)});
  }
  auto reply = [this, from, id = forward.id, link = link_numbers_[from]](ErrandReply answer) {
    if (link != link_numbers_[from]) return;
    context_.peers.Send(from, message::Answer{id, std::move(answer)});
  };
  SendHome({{std::make_shared<const Errand>(std::move(forward.errand)), reply},
            context_.now + context_.options.lease,
            /*from_peer=*/true});
}

}  // namespace sherwood
