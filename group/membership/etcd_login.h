#pragma once

#include <functional>
#include <optional>
#include <string>

#include "group/membership/boot_clock.h"
#include "group/membership/etcd_json.h"

namespace sherwood::group {

// Sends requests to etcd as one user: it logs in, and again whenever etcd refuses the token. Its
// errors hold neither the password nor the token. The caller does the I/O. Not thread-safe.
class EtcdLogin {
 public:
  // With no user, requests pass as they are.
  EtcdLogin(std::string user, std::string password)
      : user_(std::move(user)), password_(std::move(password)) {}

  // Throws UserError.
  EtcdReply Send(EtcdRequest request, const EtcdPost& post, BootTime now);

 private:
  EtcdReply SendWithToken(EtcdRequest& request, const EtcdPost& post, BootTime now);
  std::string LogIn(const EtcdPost& post, BootTime now);

  const std::string user_;
  const std::string password_;
  // Empty if etcd asks for no login.
  std::optional<std::string> token_;
  BootTime next_attempt_;
};

}  // namespace sherwood::group
