#include "server/rbc/span_draft.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "controller/rbc/request_window.h"

namespace sherwood::server {
namespace {

// Span.SpanKind in trace.proto.
constexpr uint64_t kServerSpan = 2;
constexpr uint64_t kConsumerSpan = 5;

bool IsSpanId(std::string_view id, size_t bytes) {
  return id.size() == bytes && id.find_first_not_of('\0') != std::string_view::npos;
}

// "https://user@ads:8443/top?n=3" gives "ads".
std::string_view HostOfUrl(std::string_view url) {
  const size_t scheme_end = url.find("://");
  if (scheme_end == std::string_view::npos) return {};
  url.remove_prefix(scheme_end + 3);
  url = url.substr(0, url.find_first_of("/?#"));
  if (const size_t at = url.rfind('@'); at != std::string_view::npos) url.remove_prefix(at + 1);
  return url.starts_with('[') ? url.substr(1, url.find(']') - 1) : url.substr(0, url.find(':'));
}

}  // namespace

void SpanDraft::OfferAttribute(std::string_view key, std::string_view value,
                               const OtlpSettings& settings) {
  const size_t rank = std::ranges::find(settings.attributes, key) - settings.attributes.begin();
  if (rank == settings.attributes.size() || rank >= backend_rank_) return;
  if ((key == "url.full" || key == "http.url") && !settings.backends.contains(value)) {
    value = HostOfUrl(value);
  }
  if (value.empty()) return;
  backend_rank_ = rank;
  backend_ = value;
}

void SpanDraft::AddTo(SpanBatch& batch, const OtlpSettings& settings) const {
  if (++batch.received > kMaxBatchSpans) {
    throw TooLarge(
        fmt::format("the batch has over {} spans; export fewer at once", kMaxBatchSpans));
  }
  TraceSpan span{.start_ns = start_ns, .end_ns = end_ns};
  const bool serves = kind == kServerSpan || kind == kConsumerSpan;
  if (!serves) {
    const auto mapped = settings.backends.find(backend_);
    span.backend = mapped == settings.backends.end() ? backend_ : mapped->second;
  }
  if (!IsSpanId(trace_id, span.trace.size()) || !IsSpanId(span_id, sizeof span.id) ||
      end_ns < start_ns ||
      static_cast<double>(end_ns - start_ns) / 1e6 > controller::kMaxLatencyMs ||
      span.backend.size() > controller::kMaxBackendName) {
    ++batch.rejected;
    return;
  }
  if (parent_id.size() == sizeof span.parent) {
    std::memcpy(&span.parent, parent_id.data(), sizeof span.parent);
  }
  if (!span.backend.empty()) {
    span.role = TraceSpan::Role::kCall;
  } else if (!serves && span.parent != 0) {
    span.role = TraceSpan::Role::kLink;
  }
  std::memcpy(span.trace.data(), trace_id.data(), span.trace.size());
  std::memcpy(&span.id, span_id.data(), sizeof span.id);
  batch.spans.push_back(std::move(span));
}

}  // namespace sherwood::server
