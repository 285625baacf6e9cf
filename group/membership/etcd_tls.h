#pragma once

#include <memory>
#include <string>

#include "group/membership/group_options.h"

struct ssl_ctx_st;
struct ssl_st;

namespace sherwood::group {

// The client's side of TLS to etcd. Not thread-safe.
class EtcdTls {
 public:
  // Throws UserError, which names the file that is wrong.
  explicit EtcdTls(EtcdTlsFiles files);

  // A session that accepts only a certificate for `host`, a name or an IP address. The caller owns
  // it. The files are read again, so that renewed certificates need no restart. If they are
  // unreadable or half replaced, the last good ones serve.
  ssl_st* NewSession(const std::string& host);

 private:
  void Load();

  const EtcdTlsFiles files_;
  std::shared_ptr<ssl_ctx_st> context_;
};

}  // namespace sherwood::group
