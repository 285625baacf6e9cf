#include "server/rbc/trace_joiner.h"

#include <algorithm>

#include "server/rbc/request_words.h"

namespace sherwood::server {
namespace {

double SpanMilliseconds(const TraceSpan& span) {
  return static_cast<double>(span.end_ns - span.start_ns) / 1e6;
}

}  // namespace

void TraceJoiner::Trace::AddCall(const TraceSpan& call) {
  // An exporter sends a batch again if it misses the answer.
  if (std::ranges::find(calls, call.id, &TraceSpan::id) != calls.end()) return;
  if (calls.size() == kMaxCalls) {
    const auto shortest = std::ranges::min_element(calls, {}, SpanMilliseconds);
    if (SpanMilliseconds(*shortest) >= SpanMilliseconds(call)) return;
    name_bytes -= shortest->backend.size();
    calls.erase(shortest);
  }
  calls.push_back(call);
  name_bytes += call.backend.size();
}

Bytes TraceJoiner::Trace::bytes() const {
  constexpr Bytes kListAndIndexBytes = 96;
  return sizeof(Trace) + kListAndIndexBytes + calls.capacity() * sizeof(TraceSpan) + name_bytes;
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
  if (!span.backend.empty()) {
    trace.AddCall(span);
  } else if (!trace.request || SpanMilliseconds(span) > SpanMilliseconds(*trace.request)) {
    // Services further down have server spans too. The outermost is the longest.
    with_request_.splice(with_request_.end(), trace.request ? with_request_ : without_request_,
                         entry->second);
    trace.request = span;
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
  if (trace.request) {
    controller::RequestSample& request = ended.emplace_back();
    request.latency_ms = SpanMilliseconds(*trace.request);
    for (const TraceSpan& call : trace.calls) {
      // Work that began after the answer did not hold it up.
      if (call.start_ns > trace.request->end_ns) continue;
      request.queries.push_back({call.backend, SpanMilliseconds(call)});
    }
    DefaultSlowestToLongestQuery(request);
    ++counts_.joined;
  } else {
    ++counts_.orphaned;
  }
  bytes_ -= trace.bytes();
  index_.erase(trace.id);
  traces.pop_front();
}

}  // namespace sherwood::server
