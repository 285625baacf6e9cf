#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "base/instant.h"
#include "base/mutex.h"
#include "controller/rbc/tail_summary.h"

namespace sherwood::controller {

inline constexpr size_t kMaxWindowRequests = 1'000'000;
// Requests in one batch, and queries in one batch.
inline constexpr size_t kMaxBatchRequests = 65'536;
inline constexpr size_t kMaxBatchQueries = 262'144;
inline constexpr size_t kMaxBackends = 4096;
inline constexpr size_t kMaxBackendName = 250;
inline constexpr double kMaxLatencyMs = 86'400'000;

struct QuerySample {
  std::string backend;
  double latency_ms = 0;
};

// One request of the application.
struct RequestSample {
  double latency_ms = 0;
  // The backend that it waited for longest. Empty if it waited for none.
  std::string slowest;
  // With none, the request itself stands for a query to its slowest backend.
  std::vector<QuerySample> queries;
};

struct RequestWindowOptions {
  // It keeps this many requests, and as many queries.
  size_t requests = kMaxWindowRequests;
  Duration lifetime{30};
  // The requests between these two count towards their slowest backend's RBC.
  double low_percentile = 98.5;
  double high_percentile = 99.5;

  bool operator==(const RequestWindowOptions&) const = default;
};

// Throws UserError for options that a RequestWindow would not take.
void CheckRequestWindowOptions(const RequestWindowOptions& options);

// The latest requests, bounded in number and in age, at 8 bytes for each request and each query.
// Thread-safe: Summarize works outside the lock, so it holds up no caller of Add.
class RequestWindow {
 public:
  explicit RequestWindow(const RequestWindowOptions& options = {});

  // Keeps the requests that it holds, as far as they fit.
  void Configure(const RequestWindowOptions& options);
  // Quick. Takes all of the batch, or throws UserError and takes none.
  void Add(std::span<const RequestSample> batch, Instant now);
  // Takes tens of milliseconds when the window is full, so call it off the workers.
  TailSummary Summarize(Instant now) const;
  // How many requests it has ever taken.
  uint64_t added() const;

 private:
  struct Entry {
    float latency_ms;
    uint32_t backend;
  };
  // Entries that arrived at about the same time. All but a ring's last are never changed again.
  struct Chunk {
    Instant opened;
    std::vector<Entry> entries;
  };
  struct Ring {
    std::deque<std::shared_ptr<Chunk>> chunks;
    size_t entries = 0;

    void Append(std::span<const Entry> fresh, const RequestWindowOptions& options, Instant now);
    // A copy that later appends leave alone.
    Ring Freeze() const;
    std::vector<Entry> Latest(const RequestWindowOptions& options, Instant now) const;
  };
  struct Backend {
    std::string name;
    Instant last_seen;
  };

  uint32_t NumberOf(const std::string& name, Instant now) REQUIRES(mutex_);

  mutable Mutex mutex_;
  RequestWindowOptions options_ GUARDED_BY(mutex_);
  Ring requests_ GUARDED_BY(mutex_);
  Ring queries_ GUARDED_BY(mutex_);
  std::vector<Backend> backends_ GUARDED_BY(mutex_);
  std::unordered_map<std::string, uint32_t> numbers_ GUARDED_BY(mutex_);
  uint64_t added_ GUARDED_BY(mutex_) = 0;
};

}  // namespace sherwood::controller
