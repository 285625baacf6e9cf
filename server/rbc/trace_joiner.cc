#include "server/rbc/trace_joiner.h"

#include <optional>

namespace sherwood::server {

Bytes TraceJoiner::Trace::bytes() const {
  constexpr Bytes kListAndIndexBytes = 96;
  return sizeof(Trace) + kListAndIndexBytes + spans.heap_bytes();
}

std::vector<controller::RequestSample> TraceJoiner::Add(std::span<const TraceSpan> spans,
                                                        Instant now) {
  std::vector<controller::RequestSample> ended;
  for (const TraceSpan& span : spans) {
    Join(span, now);
    while (bytes_ > max_bytes_) {
      const bool orphan_is_older =
          with_request_.empty() || (!without_request_.empty() &&
                                    without_request_.front().since < with_request_.front().since);
      EndOldest(orphan_is_older ? without_request_ : with_request_, ended);
      ++counts_.cut_short;
    }
  }
  return ended;
}

void TraceJoiner::Join(const TraceSpan& span, Instant now) {
  const auto [entry, is_new] = index_.try_emplace(span.trace);
  if (is_new) {
    entry->second = without_request_.insert(without_request_.end(), {span.trace, now});
  } else {
    bytes_ -= entry->second->bytes();
  }
  Trace& trace = *entry->second;
  Traces& list = trace.spans.has_request() ? with_request_ : without_request_;
  if (trace.spans.Add(span)) {
    with_request_.splice(with_request_.end(), list, entry->second);
    trace.since = now;
  }
  bytes_ += trace.bytes();
}

std::vector<controller::RequestSample> TraceJoiner::Expire(Instant now) {
  std::vector<controller::RequestSample> ended;
  const auto end_after = [&](Traces& traces, Duration wait) {
    while (!traces.empty() && now - traces.front().since >= wait) EndOldest(traces, ended);
  };
  end_after(with_request_, wait_);
  end_after(without_request_, wait_ + kMaxRequestTime);
  return ended;
}

void TraceJoiner::EndOldest(Traces& traces, std::vector<controller::RequestSample>& ended) {
  const Trace& trace = traces.front();
  if (std::optional<controller::RequestSample> request = trace.spans.ToRequest(is_partition_)) {
    ended.push_back(std::move(*request));
    ++counts_.joined;
  } else {
    ++counts_.orphaned;
  }
  bytes_ -= trace.bytes();
  index_.erase(trace.id);
  traces.pop_front();
}

}  // namespace sherwood::server
