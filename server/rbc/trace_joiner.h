#pragma once

#include <cstdint>
#include <list>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "controller/rbc/request_window.h"
#include "server/rbc/otlp.h"
#include "server/rbc/trace_tree.h"

namespace sherwood::server {

// Joins spans, in whatever order they come, into requests. No span says that its trace is whole, so
// a trace ends some time after its request's span arrives. Not thread-safe.
class TraceJoiner {
 public:
  static constexpr Bytes kMaxBytes = 64 * kMiB;
  // Calls whose request's span has not arrived are kept for the wait plus this long.
  static constexpr Duration kMaxRequestTime{30};

  struct Counts {
    uint64_t joined = 0;
    uint64_t orphaned = 0;   // traces that ended with no request
    uint64_t cut_short = 0;  // traces that ended early, for lack of memory
  };

  TraceJoiner(Duration wait, IsPartitionName is_partition, Bytes max_bytes = kMaxBytes)
      : wait_(wait), is_partition_(std::move(is_partition)), max_bytes_(max_bytes) {}

  // Both return the requests of the traces that have ended.
  std::vector<controller::RequestSample> Add(std::span<const TraceSpan> spans, Instant now);
  std::vector<controller::RequestSample> Expire(Instant now);

  const Counts& counts() const { return counts_; }
  size_t waiting() const { return index_.size(); }

 private:
  struct Trace {
    TraceId id{};
    Instant since;
    TraceTree spans;

    Bytes bytes() const;
  };
  using Traces = std::list<Trace>;

  void Join(const TraceSpan& span, Instant now);
  void EndOldest(Traces& traces, std::vector<controller::RequestSample>& ended);

  const Duration wait_;
  const IsPartitionName is_partition_;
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
