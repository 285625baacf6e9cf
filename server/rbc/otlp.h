#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/units.h"
#include "base/user_error.h"
#include "server/settings/rbc_settings.h"

// OpenTelemetry's ExportTraceServiceRequest and the answers to it, in both encodings of OTLP/HTTP.

namespace sherwood::server {

// Of a request's body, both as it is sent and once it is decompressed. A Collector's default batch
// of 8,192 spans fits at 3 KiB a span.
inline constexpr Bytes kMaxOtlpBodyBytes = 24 * kMiB;
inline constexpr size_t kMaxBatchSpans = 65'536;

// For input that is past a limit, as opposed to malformed.
class TooLarge : public UserError {
 public:
  using UserError::UserError;
};

using TraceId = std::array<char, 16>;

struct TraceSpan {
  enum class Role : uint8_t {
    kRequest,
    kCall,  // to a backend
    kLink,  // neither, but it tells which spans descend from which
  };

  TraceId trace{};
  uint64_t id = 0;
  uint64_t start_ns = 0;
  uint64_t end_ns = 0;
  std::string backend;  // empty unless it is a call
  uint64_t parent = 0;  // 0 for none
  Role role = Role::kRequest;
};

struct SpanBatch {
  std::vector<TraceSpan> spans;
  size_t received = 0;
  // Those with a bad id, bad times or too long a backend's name.
  size_t rejected = 0;
};

// Both throw UserError, or TooLarge.
SpanBatch ReadOtlpProtobuf(std::string_view body, const OtlpSettings& settings);
SpanBatch ReadOtlpJson(std::string_view body, const OtlpSettings& settings);

// An ExportTraceServiceResponse, and a google.rpc.Status.
std::string OtlpProtobufSuccess(size_t rejected_spans);
std::string OtlpProtobufFailure(std::string_view cause);
std::string OtlpJsonSuccess(size_t rejected_spans);
std::string OtlpJsonFailure(std::string_view cause);

}  // namespace sherwood::server
