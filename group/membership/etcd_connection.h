#pragma once

#include <chrono>
#include <memory>
#include <stop_token>
#include <string>

#include "group/membership/etcd_json.h"
#include "group/membership/etcd_tls.h"

namespace sherwood::group {

// Blocking HTTP or HTTPS to one of etcd's client ports, on a connection that is made when needed
// and kept. Not thread-safe.
class EtcdConnection {
 public:
  using Deadline = std::chrono::steady_clock::time_point;

  // `tls` is null for plain HTTP.
  EtcdConnection(std::string endpoint, std::shared_ptr<EtcdTls> tls);
  ~EtcdConnection();

  // Throws UserError, with the cause, unless the whole reply arrives before `deadline` and before a
  // stop is requested. etcd may carry the request out even then.
  EtcdReply Post(const EtcdRequest& request, Deadline deadline, const std::stop_token& stop);

 private:
  class Http;
  const std::unique_ptr<Http> http_;
};

}  // namespace sherwood::group
