#include "group/group_member.h"

#include <fmt/format.h>

#include <algorithm>
#include <boost/hof/match.hpp>
#include <utility>

#include "base/user_error.h"
#include "group/transport/plain_text.h"

namespace sherwood::group {
namespace {

std::string ConfigFingerprint(const GroupOptions& options) {
  return fmt::format("--group-consistency={} --group-lease={} {}",
                     ConsistencyName(options.consistency),
                     std::chrono::duration<double>(options.lease).count(), options.shared_settings);
}

}  // namespace

GroupMember::GroupMember(GroupOptions options, MemberHost host)
    : context_(std::move(options), std::move(host)),
      replicas_(context_, [this](protocol::PendingRequest pending) {
        dispatcher_.SendToOwner(std::move(pending));
      }) {
  context_.host.store.RaiseCas(context_.StampAfter(0));
}

void GroupMember::BeginEvent() {
  context_.now = context_.host.boot_clock();
  context_.store_time = context_.host.store_clock();
  context_.host.store.AdvanceClock(static_cast<Seconds>(context_.store_time_ms() / 1000));
}

bool GroupMember::EndEvent() {
  const bool purging = ownership_.PurgeSome();
  if (ownership_.TrySettle()) dispatcher_.Unpark();
  owned_keys_.ResumeIfLinksHaveRoom();
  hot_set_.RunActionsIfCold();
  forwarder_.SendQueued();
  dispatcher_.ServeBacklogs();
  context_.routing.Publish();
  replicas_.RemoveDropped();
  return purging;
}

bool GroupMember::ChangesView(const Membership& membership) const {
  return !membership_ || membership.members != membership_->members ||
         membership.registration != membership_->registration;
}

void GroupMember::SetMembership(const Membership& membership) {
  if (ChangesView(membership)) {
    members_.clear();
    view_ = 0;
    for (const Membership::Entry& entry : membership.members) {
      members_.push_back(entry.address);
      view_ = HashKey(fmt::format("{} {}", entry.address, entry.revision), view_);
    }
    const auto self = static_cast<MemberId>(std::ranges::find(members_, context_.options.self) -
                                            members_.begin());
    const auto ring = std::make_shared<const Ring>(members_);
    context_.peers.Reset(members_, self, context_.now);
    context_.routing.SetRing(ring, self);
    ownership_.Begin(*ring, /*registered_anew=*/membership_ &&
                                membership.registration != membership_->registration);
    owned_keys_.DropDisowned();
    // Publish before ServeUntil lets this server serve again, and before any peer learns of the
    // view.
    context_.routing.Publish();
    replicas_.RemoveDropped();
    dispatcher_.OnNewView();
  }
  membership_ = membership;
  context_.routing.ServeUntil(membership.valid_until);
}

BootClock::duration GroupMember::tick_period() const {
  return std::min<BootClock::duration>(context_.options.lease / 16, std::chrono::milliseconds(50));
}

void GroupMember::Tick() {
  if (!membership_) return;
  leases_.Tick();
  owned_keys_.Tick();
  replicas_.Tick();
  forwarder_.Tick();
  flushes_.Tick();
  hot_set_.Tick();
  dispatcher_.Unpark();
}

void GroupMember::Submit(protocol::PendingRequest pending) {
  if (pending.at_replica) return replicas_.Serve(std::move(pending));
  dispatcher_.SendToOwner(std::move(pending));
}

void GroupMember::Flush(const protocol::FlushRequest& request,
                        std::function<void(std::string)> done) {
  flushes_.Begin(request, std::move(done));
}

message::Hello GroupMember::MakeHello() const {
  return {.address = context_.options.self,
          .config_fingerprint = ConfigFingerprint(context_.options),
          .view = view_,
          .clock_ms = context_.store_time_ms()};
}

MemberId GroupMember::IdentifyPeer(const message::Hello& hello) const {
  const message::Hello own = MakeHello();
  const std::string peer = PlainText(hello.address);
  if (hello.version != own.version) {
    throw UserError(fmt::format("{} speaks version {} of the links' protocol, and {} version {}",
                                peer, hello.version, own.address, own.version));
  }
  if (hello.config_fingerprint != own.config_fingerprint) {
    throw UserError(fmt::format("{} runs with {}, but {} with {}; make them the same", peer,
                                PlainText(hello.config_fingerprint), own.address,
                                own.config_fingerprint));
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
  RenewAllHotSets();
  dispatcher_.Unpark();
}

void GroupMember::OnUnlinked(MemberId peer) {
  context_.routing.SetLease(peer, {});
  context_.peers.Unlink(peer, context_.now);
  context_.counters.links_lost.Add();
  dispatcher_.OnUnlinked(peer);
  forwarder_.OnUnlinked(peer);
  owned_keys_.OnUnlinked(peer);
  replicas_.OnUnlinked(peer);
  flushes_.OnUnlinked(peer);
  RenewAllHotSets();
}

// An update may have been lost with a link, and a new link has no replicas yet.
void GroupMember::RenewAllHotSets() {
  hot_set_.Renew();
  context_.peers.Broadcast(message::Renew{});
}

size_t GroupMember::max_frame_bytes() const {
  // A report has a rate for up to twice the hot keys, and an entry for each invalid replica.
  constexpr size_t kMaxReportBytes = 64 * kMiB;
  return std::max(kMaxReportBytes, context_.options.max_item_bytes + kMiB);
}

bool GroupMember::IsOwner(const KeyStamp& at) const {
  return context_.routing.OwnerOf(at.key) == context_.peers.self();
}

void GroupMember::Receive(MemberId from, Message message) {
  using namespace message;  // NOLINT(google-build-using-namespace)
  const auto handle = boost::hof::match(
      [&](const LeaseRequest& request) { leases_.OnRequest(from, request); },
      [&](const LeaseGrant& grant) { leases_.OnGrant(from, grant); },
      [&](Forward& forward) { dispatcher_.OnForward(from, std::move(forward)); },
      [&](Answer& answer) { forwarder_.OnAnswer(from, std::move(answer)); },
      [&](Report& report) { hot_set_.OnReport(from, std::move(report)); },
      [&](const Invalidate& each) {
        IsOwner(each.at) ? owned_keys_.OnInvalidate(from, each.at)
                         : replicas_.OnInvalidate(from, each.at);
      },
      [&](const Acknowledge& each) {
        IsOwner(each.at) ? owned_keys_.OnAcknowledge(from, each.at)
                         : replicas_.OnAcknowledge(from, each);
      },
      [&](Update& each) {
        IsOwner(each.at) ? owned_keys_.OnUpdate(from, each)
                         : replicas_.OnUpdate(from, std::move(each));
      },
      [&](const Drop& drop) { replicas_.OnDrop(from, drop.at); },
      [&](const Abandon& abandon) { owned_keys_.OnAbandon(from, abandon.at); },
      [&](const Renew& /*renew*/) { hot_set_.Renew(); },
      [&](const message::Flush& flush) { flushes_.OnFlush(from, flush); },
      [&](const Flushed& flushed) { flushes_.OnFlushed(from, flushed); },
      [](const Hello& /*hello*/) { throw UserError("it sent a second greeting"); },
      [](const Rejection& rejection) { throw UserError(PlainText(rejection.cause)); });
  std::visit(handle, message);
}

}  // namespace sherwood::group
