#pragma once

#include <cstdint>
#include <list>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "controller/rbc/request_window.h"
#include "server/rbc/otlp.h"

namespace sherwood::server {

// Joins spans, in whatever order they come, into requests. No span says that its trace is whole, so
// a trace ends some time after its request's span arrives. Not thread-safe.
class TraceJoiner {
 public:
  static constexpr Bytes kMaxBytes = 64 * kMiB;
  // A request with more calls keeps the longest ones.
  static constexpr size_t kMaxCalls = 256;
  // Calls whose request's span has not arrived are kept for the wait plus this long.
  static constexpr Duration kMaxRequestTime{30};

  struct Counts {
    uint64_t joined = 0;
    uint64_t orphaned = 0;   // traces that ended with no request
    uint64_t cut_short = 0;  // traces that ended early, for lack of memory
  };

  explicit TraceJoiner(Duration wait, Bytes max_bytes = kMaxBytes)
      : wait_(wait), max_bytes_(max_bytes) {}

  // Both return the requests of the traces that have ended.
  std::vector<controller::RequestSample> Add(std::span<const TraceSpan> spans, Instant now);
  std::vector<controller::RequestSample> Expire(Instant now);

  const Counts& counts() const { return counts_; }
  size_t waiting() const { return index_.size(); }

 private:
  struct Trace {
    TraceId id{};
    Instant since;
    std::optional<TraceSpan> request;
    std::vector<TraceSpan> calls;
    Bytes name_bytes = 0;

    void AddCall(const TraceSpan& call);
    Bytes bytes() const;
  };
  using Traces = std::list<Trace>;

  void Join(const TraceSpan& span, Instant now);
  void EndOldest(Traces& traces, std::vector<controller::RequestSample>& ended);

  const Duration wait_;
  const Bytes max_bytes_;
  // Oldest first.
  Traces with_request_;
  Traces without_request_;
  // An ordered map, because senders choose the ids and could make them collide in a hash table.
  std::map<TraceId, Traces::iterator> index_;
  Bytes bytes_ = 0;
  Counts counts_;
};

}  // namespace sherwood::server
