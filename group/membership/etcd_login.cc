#include "group/membership/etcd_login.h"

#include <fmt/format.h>

#include <chrono>

#include "base/user_error.h"

namespace sherwood::group {
namespace {

// Checking a password costs etcd about 0.1 s of CPU, so a wrong one is not tried at every renewal.
constexpr std::chrono::seconds kRefusedLoginPause{2};

}  // namespace

EtcdReply EtcdLogin::Send(EtcdRequest request, const EtcdPost& post, BootTime now) {
  if (user_.empty()) return post(request);
  EtcdReply reply = SendWithToken(request, post, now);
  if (!AsksForEtcdLogin(reply, /*had_token=*/!request.token.empty())) return reply;
  token_.reset();
  return SendWithToken(request, post, now);
}

EtcdReply EtcdLogin::SendWithToken(EtcdRequest& request, const EtcdPost& post, BootTime now) {
  if (!token_) token_ = LogIn(post, now);
  request.token = *token_;
  EtcdReply reply = post(request);
  // Errors quote the reply, and a proxy's error page may quote the request.
  if (!request.token.empty() && reply.body.find(request.token) != std::string::npos) {
    reply.body = "a reply that repeats the token";
  }
  return reply;
}

std::string EtcdLogin::LogIn(const EtcdPost& post, BootTime now) {
  if (now >= next_attempt_) {
    if (auto token = ReadEtcdAuthenticate(post(EtcdAuthenticate(user_, password_)))) return *token;
    next_attempt_ = now + kRefusedLoginPause;
  }
  throw UserError(
      fmt::format("it refuses the user {} or the password in --group-etcd-password-file",
                  QuoteEtcdText(user_)));
}

}  // namespace sherwood::group
