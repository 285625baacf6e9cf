#include "server/rbc/trace_tree.h"

#include <algorithm>
#include <map>

#include "server/rbc/request_words.h"

namespace sherwood::server {
namespace {

// Also ends the walk up a trace whose parent ids form a cycle.
constexpr size_t kMaxSpanDepth = 64;

double SpanMilliseconds(const TraceSpan& span) {
  return static_cast<double>(span.end_ns - span.start_ns) / 1e6;
}

bool Encloses(const TraceSpan& outer, const TraceSpan& inner) {
  return outer.start_ns < inner.start_ns && outer.end_ns > inner.end_ns;
}

}  // namespace

bool TraceTree::Add(const TraceSpan& span) {
  AddEdge(span);
  if (span.role == TraceSpan::Role::kCall) AddCall(span);
  if (span.role != TraceSpan::Role::kRequest) return false;
  // Services further down have server spans too. The outermost is the longest.
  if (request_ && SpanMilliseconds(span) <= SpanMilliseconds(*request_)) return false;
  request_ = span;
  return true;
}

void TraceTree::AddEdge(const TraceSpan& span) {
  if (span.parent == 0 || edges_.size() == kMaxEdges) return;
  const auto place = std::ranges::lower_bound(edges_, span.id, {}, &Edge::child);
  if (place == edges_.end() || place->child != span.id)
    edges_.insert(place, {span.id, span.parent});
}

void TraceTree::AddCall(const TraceSpan& call) {
  // An exporter sends a batch again if it misses the answer.
  if (std::ranges::find(calls_, call.id, &TraceSpan::id) != calls_.end()) return;
  if (calls_.size() == kMaxCalls) {
    const auto shortest = std::ranges::min_element(calls_, {}, SpanMilliseconds);
    if (SpanMilliseconds(*shortest) >= SpanMilliseconds(call)) return;
    name_bytes_ -= shortest->backend.size();
    calls_.erase(shortest);
  }
  calls_.push_back(call);
  name_bytes_ += call.backend.size();
}

std::vector<uint64_t> TraceTree::AncestorsOf(const TraceSpan& span) const {
  std::vector<uint64_t> ancestors;
  for (uint64_t id = span.parent; id != 0 && ancestors.size() < kMaxSpanDepth;) {
    ancestors.push_back(id);
    const auto edge = std::ranges::lower_bound(edges_, id, {}, &Edge::child);
    id = edge != edges_.end() && edge->child == id ? edge->parent : 0;
  }
  return ancestors;
}

std::optional<controller::RequestSample> TraceTree::ToRequest(
    const IsPartitionName& is_partition) const {
  if (!request_) return std::nullopt;
  // For each span, the total time of the calls to partitions that descend from it.
  std::map<uint64_t, double> partition_ms_below;
  for (const TraceSpan& call : calls_) {
    if (!is_partition(call.backend)) continue;
    for (const uint64_t id : AncestorsOf(call)) partition_ms_below[id] += SpanMilliseconds(call);
  }
  const std::vector<uint64_t> callers = AncestorsOf(*request_);

  controller::RequestSample sample{.latency_ms = SpanMilliseconds(*request_)};
  for (const TraceSpan& call : calls_) {
    const bool is_caller = std::ranges::count(callers, call.id) > 0 || Encloses(call, *request_);
    // Work that began after the answer did not hold it up.
    const bool is_late = call.start_ns > request_->end_ns;
    // A gateway's call to the application would otherwise hide every backend behind it.
    const bool is_hop =
        !is_partition(call.backend) && 2 * partition_ms_below[call.id] > SpanMilliseconds(call);
    if (is_caller || is_late || is_hop) continue;
    sample.queries.push_back({call.backend, SpanMilliseconds(call)});
  }
  DefaultSlowestToLongestQuery(sample);
  return sample;
}

Bytes TraceTree::heap_bytes() const {
  return calls_.capacity() * sizeof(TraceSpan) + edges_.capacity() * sizeof(Edge) + name_bytes_;
}

}  // namespace sherwood::server
