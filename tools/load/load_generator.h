#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/descriptor.h"
#include "tools/load/reply_reader.h"
#include "tools/load/request_mix.h"

namespace sherwood::tools {

struct Load {
  RequestMix mix;
  // The requests that a client sends before it waits for their replies.
  int depth = 1;
  // It ends at whichever comes first.
  std::chrono::duration<double> duration{1};
  uint64_t max_requests = UINT64_MAX;
  // With 0 the loop is closed: a client sends again as soon as it is answered. Otherwise it is
  // open: batches are due at this rate whatever the server does, and the generator spins to keep
  // it.
  double batches_per_second = 0;
  // The index of the server to ask for a key. If unset, whole batches go round-robin.
  std::function<size_t(std::string_view key)> route;
};

struct LoadResult {
  uint64_t gets = 0;
  uint64_t sets = 0;
  ReplyCounts replies;
  // For each batch without a set, from when it was due to its last reply.
  std::vector<double> read_microseconds;

  uint64_t requests() const { return gets + sets; }
};

// Drives servers over the wire from one thread. Each client has a connection to every server, and
// one batch in flight. A wrong reply, a lost connection or ten seconds of silence throws a
// UserError, after which the generator is of no use. With TLS, ignore SIGPIPE. Not thread-safe.
class LoadGenerator {
 public:
  // Addresses are as for ServerLink.
  LoadGenerator(std::vector<std::string> addresses, int clients, bool tls = false);
  ~LoadGenerator();

  // Returns once every request is answered. The n-th run of any generator draws the same keys.
  LoadResult Run(const Load& load);
  // Stores that many of the mix's keys in order, from its first new key or else from 0.
  void Fill(RequestMix mix, uint64_t keys, std::function<size_t(std::string_view)> route = {});

 private:
  using Time = std::chrono::steady_clock::time_point;
  struct Client;
  struct Connection;
  struct Progress;

  void SendWhatIsDue(Progress& run);
  void SendBatch(Progress& run, Client& client);
  void Flush(Connection& connection);
  void Receive(Progress& run, Connection& connection);
  void Watch(int operation, Connection& connection) const;

  const std::vector<std::string> addresses_;
  const Descriptor poller_;
  std::vector<Client> clients_;
  std::vector<char> inbox_;
  uint64_t runs_ = 0;
};

}  // namespace sherwood::tools
