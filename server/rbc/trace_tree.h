#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "controller/rbc/request_window.h"
#include "server/rbc/otlp.h"

namespace sherwood::server {

using IsPartitionName = std::function<bool(std::string_view name)>;

// The spans of one trace, and the request that they describe. Not thread-safe.
class TraceTree {
 public:
  // A request with more calls keeps the longest ones.
  static constexpr size_t kMaxCalls = 256;
  // The spans whose parent is remembered. Past these, only its times can show that a call is the
  // request's caller.
  static constexpr size_t kMaxEdges = 1024;

  // Spans may come in any order, and twice. True if this one is now the request's span.
  bool Add(const TraceSpan& span);
  bool has_request() const { return request_.has_value(); }
  // Unset if the request's span has not come.
  std::optional<controller::RequestSample> ToRequest(const IsPartitionName& is_partition) const;
  // The memory that it has allocated.
  Bytes heap_bytes() const;

 private:
  struct Edge {
    uint64_t child = 0;
    uint64_t parent = 0;
  };

  void AddEdge(const TraceSpan& span);
  void AddCall(const TraceSpan& call);
  std::vector<uint64_t> AncestorsOf(const TraceSpan& span) const;

  std::optional<TraceSpan> request_;
  std::vector<TraceSpan> calls_;
  std::vector<Edge> edges_;  // sorted by child
  Bytes name_bytes_ = 0;
};

}  // namespace sherwood::server
