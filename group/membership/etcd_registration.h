#pragma once

#include <functional>
#include <optional>
#include <string>

#include "group/membership/etcd_json.h"
#include "group/membership/etcd_registry.h"
#include "group/membership/membership.h"

namespace sherwood::group {

// The state machine that keeps this server's entry in etcd. The caller does the I/O. Not
// thread-safe.
class EtcdRegistration {
 public:
  // `warn` is called once for each problem, when the problem first appears.
  EtcdRegistration(const EtcdOptions& options, std::function<void(const std::string&)> warn);

  // Renews the lease, registers if need be, and reads the members. Gives nothing if this server is
  // not among them. Throws UserError; the next call then carries on, with any endpoint.
  std::optional<Membership> Renew(const EtcdPost& post);

  // Nothing if there is no lease to give back.
  std::optional<EtcdRequest> LeaveRequest() const;

 private:
  void Register(const EtcdPost& post);
  bool IsStillRegistered(const EtcdListing& listing);
  std::vector<Membership::Entry> MembersIn(const EtcdListing& listing);

  const std::string prefix_;
  const std::string self_;
  const std::chrono::seconds ttl_;
  const std::function<void(const std::string&)> warn_;
  int64_t lease_ = 0;
  bool registered_ = false;
  int64_t registration_ = 0;           // the revision of this server's entry
  int64_t reported_registration_ = 0;  // in the last membership
  int64_t newest_revision_ = 0;
  std::string last_warning_;
};

}  // namespace sherwood::group
