// Invariant: the lease is renewed before the members are read. A listing that shows this server's
// entry under that lease therefore proves that etcd keeps the entry until (time the renewal was
// sent) + TTL.

#include "group/membership/etcd_registration.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "group/membership/server_address.h"

namespace sherwood::group {

EtcdRegistration::EtcdRegistration(const EtcdOptions& options,
                                   std::function<void(const std::string&)> warn)
    : prefix_(fmt::format("/sherwood/{}/", options.group)),
      self_(options.self),
      ttl_(std::chrono::ceil<std::chrono::seconds>(options.lease)),
      warn_(std::move(warn)) {}

std::optional<Membership> EtcdRegistration::Renew(const EtcdPost& post) {
  if (lease_ == 0) lease_ = ReadEtcdGrant(post(EtcdGrant(ttl_)));
  const BootTime sent_at = BootClock::now();
  const std::optional<std::chrono::seconds> ttl = ReadEtcdKeepAlive(post(EtcdKeepAlive(lease_)));
  if (!ttl) {
    if (registered_) warn_("this server's lease ran out, so it registers anew and starts empty");
    lease_ = 0;
    registered_ = false;
    return std::nullopt;
  }
  if (!registered_) Register(post);

  const EtcdListing listing = ReadEtcdRange(post(EtcdRange(prefix_)));
  registered_ = IsStillRegistered(listing);
  if (!registered_) return std::nullopt;
  newest_revision_ = listing.revision;
  std::vector<Membership::Entry> members = MembersIn(listing);
  if (std::ranges::find(members, self_, &Membership::Entry::address) == members.end()) {
    return std::nullopt;
  }
  reported_registration_ = registration_;
  return Membership{std::move(members), registration_, sent_at + LessDrift(*ttl)};
}

std::optional<EtcdRequest> EtcdRegistration::LeaveRequest() const {
  return lease_ == 0 ? std::nullopt : std::optional(EtcdRevoke(lease_));
}

// A lease is kept until it is lost, so a put that arrives late cannot tie the entry to a lease
// that ends sooner.
void EtcdRegistration::Register(const EtcdPost& post) {
  const EtcdRequest put = EtcdPut(prefix_ + self_, lease_);
  registration_ = ReadEtcdPut(post(put));
  // An etcd that lost its data counts from 1 again, and the registration must still change.
  if (registration_ == reported_registration_) registration_ = ReadEtcdPut(post(put));
  newest_revision_ = registration_;
  registered_ = true;
}

bool EtcdRegistration::IsStillRegistered(const EtcdListing& listing) {
  if (listing.revision < newest_revision_) {
    warn_("the revision went back, as after a restore, so this server registers anew");
    return false;
  }
  const std::string key = prefix_ + self_;
  const auto own = std::ranges::find(listing.entries, key, &EtcdListing::Entry::key);
  if (own != listing.entries.end() && own->lease == lease_ && own->revision == registration_) {
    return true;
  }
  warn_(fmt::format(
      "{} was removed or overwritten, so this server registers anew; if that goes on, give each "
      "server its own --group-self",
      QuoteEtcdText(key)));
  return false;
}

// Every server ignores the same entries, so all still agree on the view.
std::vector<Membership::Entry> EtcdRegistration::MembersIn(const EtcdListing& listing) {
  std::vector<Membership::Entry> members;
  std::string warning;
  for (const EtcdListing::Entry& entry : listing.entries) {
    std::string address = entry.key.starts_with(prefix_) ? entry.key.substr(prefix_.size()) : "";
    const bool is_address = SplitServerAddress(address).has_value();
    if (is_address && entry.lease != 0) {
      members.push_back({std::move(address), entry.revision});
    } else if (warning.empty()) {
      warning = fmt::format("{} is ignored, as it {}; delete it", QuoteEtcdText(entry.key),
                            is_address ? "has no lease" : "does not end in HOST:PORT");
    }
  }
  if (members.size() > kMaxMembers) {
    warning = fmt::format(
        "{} servers are registered under {}, and only the first {} serve; give the rest another "
        "--group-name",
        members.size(), QuoteEtcdText(prefix_), kMaxMembers);
    // Keep the oldest entries, so that a newcomer never displaces a server that is serving.
    std::ranges::sort(members, {}, [](const Membership::Entry& one) {
      return std::tie(one.revision, one.address);
    });
    members.resize(kMaxMembers);
    std::ranges::sort(members, {}, &Membership::Entry::address);
  }
  if (!warning.empty() && warning != last_warning_) warn_(warning);
  last_warning_ = std::move(warning);
  return members;
}

}  // namespace sherwood::group
