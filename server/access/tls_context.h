#pragma once

#include <chrono>
#include <memory>
#include <mutex>

#include "protocol/wire/host.h"
#include "server/access/tls_session.h"
#include "server/settings/settings.h"

struct ssl_ctx_st;

namespace sherwood::server {

// The server's certificates and TLS options. Thread-safe. It must outlive its sessions.
class TlsContext {
 public:
  // Throws UserError, which names the file at fault.
  explicit TlsContext(TlsSettings settings);

  // Reads the files again, for new connections. Throws UserError and keeps what it has.
  void Refresh();

  std::unique_ptr<TlsSession> NewSession(int fd, ListenAddress::Tls mode);

  void AppendStats(protocol::StatList& stats) const;

 private:
  const TlsSettings settings_;
  TlsCounters counters_;

  mutable std::mutex mutex_;
  std::shared_ptr<ssl_ctx_st> context_;                 // guarded by mutex_
  std::chrono::steady_clock::time_point refreshed_at_;  // guarded by mutex_
};

}  // namespace sherwood::server
