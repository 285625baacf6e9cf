#include "group/group_member.h"

#include <fmt/format.h>

#include <algorithm>
#include <boost/hof/match.hpp>
#include <utility>

#include "base/user_error.h"
#include "group/transport/plain_text.h"

namespace sherwood::group {
namespace {

std::string TermsOf(const GroupOptions& options) {
  return fmt::format("--group-consistency={} --group-lease={} {}",
                     ConsistencyName(options.consistency),
                     std::chrono::duration<double>(options.lease).count(), options.shared_settings);
}

}  // namespace

GroupMember::GroupMember(GroupOptions options, MemberHost host)
    : context_(std::move(options), std::move(host)),
      copies_(context_, [this](protocol::PendingRequest dispatch) {
        switchboard_.SendHome(std::move(dispatch));
      }) {
  context_.host.store.RaiseCas(context_.StampAfter(0));
}

void GroupMember::BeginEvent() {
  context_.now = context_.host.boot_clock();
  context_.store_time = context_.host.store_clock();
  context_.host.store.AdvanceClock(static_cast<Seconds>(context_.store_time_ms() / 1000));
}

bool GroupMember::EndEvent() {
  const bool purging = tenure_.PurgeSome();
  if (tenure_.TrySettle()) switchboard_.Unpark();
  home_.UseRoomOnLinks();
  hot_set_.RunActionsIfCold();
  forwarder_.Pump();
  switchboard_.PumpBacklogs();
  context_.routes.Publish();
  copies_.RemoveDropped();
  return purging;
}

bool GroupMember::ChangesView(const Membership& roll) const {
  return !roll_ || roll.members != roll_->members || roll.registration != roll_->registration;
}

void GroupMember::TakeRoll(const Membership& roll) {
  if (ChangesView(roll)) {
    members_.clear();
    view_ = 0;
    for (const Membership::Entry& entry : roll.members) {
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
    switchboard_.OnNewView();
  }
  roll_ = roll;
  context_.routes.ServeUntil(roll.valid_until);
}

BootClock::duration GroupMember::tick_period() const {
  return std::min<BootClock::duration>(context_.options.lease / 16, std::chrono::milliseconds(50));
}

void GroupMember::Tick() {
  if (!roll_) return;
  leases_.Tick();
  home_.Tick();
  copies_.Tick();
  forwarder_.Tick();
  flushes_.Tick();
  hot_set_.Tick();
  switchboard_.Unpark();
}

void GroupMember::Submit(protocol::PendingRequest dispatch) {
  if (dispatch.at_copy) return copies_.Serve(std::move(dispatch));
  switchboard_.SendHome(std::move(dispatch));
}

void GroupMember::Flush(const protocol::FlushRequest& order,
                        std::function<void(std::string)> done) {
  flushes_.Begin(order, std::move(done));
}

message::Hello GroupMember::Greeting() const {
  return {.address = context_.options.self,
          .terms = TermsOf(context_.options),
          .view = view_,
          .clock_ms = context_.store_time_ms()};
}

MemberId GroupMember::Recognise(const message::Hello& hello) const {
  const message::Hello own = Greeting();
  const std::string peer = PlainText(hello.address);
  if (hello.version != own.version) {
    throw UserError(fmt::format("{} speaks version {} of the links' protocol, and {} version {}",
                                peer, hello.version, own.address, own.version));
  }
  if (hello.terms != own.terms) {
    throw UserError(fmt::format("{} runs with {}, but {} with {}; make them the same", peer,
                                PlainText(hello.terms), own.address, own.terms));
  }
  const auto found = std::ranges::find(members_, hello.address);
  if (hello.view != own.view || found == members_.end() || hello.address == own.address) {
    const char* const advice =
        context_.options.etcd.empty()
            ? "give all the same --group-peers, and each its own --group-self"
            : "this passes once both have heard from etcd";
    throw UserError(
        fmt::format("{} and {} disagree on the members; {}", peer, own.address, advice));
  }
  return static_cast<MemberId>(found - members_.begin());
}

void GroupMember::OnLinked(MemberId peer, const message::Hello& hello) {
  context_.peers.Link(peer, context_.now);
  leases_.OnLinked(peer, hello.clock_ms);
  RenewEverywhere();
  switchboard_.Unpark();
}

void GroupMember::OnUnlinked(MemberId peer) {
  context_.routes.SetLease(peer, {});
  context_.peers.Unlink(peer, context_.now);
  context_.counters.links_lost.Add();
  switchboard_.OnUnlinked(peer);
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
  constexpr size_t kMaxReportBytes = 64 * kMiB;
  return std::max(kMaxReportBytes, context_.options.max_item_bytes + kMiB);
}

bool GroupMember::IsHome(const KeyStamp& at) const {
  return context_.routes.HomeOf(at.key) == context_.peers.self();
}

void GroupMember::Receive(MemberId from, Message message) {
  using namespace message;  // NOLINT(google-build-using-namespace)
  const auto handle = boost::hof::match(
      [&](const LeaseRequest& request) { leases_.OnRequest(from, request); },
      [&](const LeaseGrant& grant) { leases_.OnGrant(from, grant); },
      [&](Forward& forward) { switchboard_.OnForward(from, std::move(forward)); },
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
      [](const Hello& /*hello*/) { throw UserError("it sent a second greeting"); },
      [](const Rejection& rejection) { throw UserError(PlainText(rejection.cause)); });
  std::visit(handle, message);
}

}  // namespace sherwood::group
