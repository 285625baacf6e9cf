#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "protocol/wire/host.h"
#include "server/net/acceptor.h"
#include "server/net/listener.h"
#include "server/net/worker.h"

namespace sherwood::server {

// The data path: the listeners, the acceptor and the workers. Destroying it closes every socket,
// and no command runs afterwards.
class Network {
 public:
  // Clients wait in the listeners' backlog until Start. `tls` is null without -Z.
  Network(const Settings& settings, std::vector<Listener> listeners, const Clock& clock,
          store::Store& store, protocol::Service& service, TlsContext* tls);
  ~Network();

  void Start();
  // Returns once every thread has ended.
  void Stop();

  // Any thread may call these.
  const std::vector<Listener>& listeners() const { return listeners_; }
  void AppendStats(protocol::StatList& stats) const;
  void ResetStats();
  // The reply to `stats conns`.
  protocol::StatList DescribeConnections() const;

 private:
  using Totals = std::vector<std::pair<const char*, uint64_t>>;
  Totals CountTotals() const;

  const std::vector<Listener> listeners_;
  WorkerEnvironment environment_;
  const std::vector<std::unique_ptr<Worker>> workers_;
  Acceptor acceptor_;

  mutable std::mutex baseline_mutex_;
  Totals baseline_;  // as of the last `stats reset`; guarded by baseline_mutex_
};

}  // namespace sherwood::server
