// The routes by which requests and traces come in, and by which caches poll the RBC server.

#include <array>

#include "server/admin/report_fields.h"
#include "server/admin/route.h"
#include "server/rbc/gunzip.h"
#include "server/rbc/otlp.h"
#include "server/rbc/rbc_json.h"
#include "server/rbc/request_words.h"
#include "server/settings/text_file.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

// `curl -d` labels every body as a form, so the format is detected from the body itself.
HttpResponse PostRequests(const Call& call) {
  const std::string body = DecodeText(call.request.body);
  const bool is_json = Trim(body).starts_with('{') || Trim(body).starts_with('[');
  const std::vector<controller::RequestSample> batch =
      is_json ? ReadRequestsJson(body) : ParseRequestText(body);
  call.admin.controller().PushRequests(batch, Instant::clock::now());
  return {.body = WriteStatsJson({{"accepted", std::to_string(batch.size())}})};
}

struct OtlpEncoding {
  std::string_view media_type;
  SpanBatch (*read)(std::string_view body, const OtlpSettings& settings);
  std::string (*success)(size_t rejected_spans);
  std::string (*failure)(std::string_view cause);
};
constexpr OtlpEncoding kOtlpProtobuf{"application/x-protobuf", ReadOtlpProtobuf,
                                     OtlpProtobufSuccess, OtlpProtobufFailure};
constexpr OtlpEncoding kOtlpJson{"application/json", ReadOtlpJson, OtlpJsonSuccess,
                                 OtlpJsonFailure};

std::string MediaTypeOf(std::string_view content_type) {
  return Lowercase(Trim(content_type.substr(0, content_type.find(';'))));
}

// JSON for a type that is neither.
const OtlpEncoding& OtlpEncodingOf(std::string_view content_type) {
  return MediaTypeOf(content_type) == kOtlpProtobuf.media_type ? kOtlpProtobuf : kOtlpJson;
}

// Its errors, like all others on this path, later pass through RewriteAsOtlpError.
HttpResponse PostTraces(const Call& call) try {
  const std::string_view type = call.request.Header("content-type");
  const OtlpEncoding& encoding = OtlpEncodingOf(type);
  if (MediaTypeOf(type) != encoding.media_type) {
    return ErrorResponse(415,
                         "the Content-Type must be application/x-protobuf or application/json");
  }
  const std::string compression = Lowercase(call.request.Header("content-encoding"));
  if (!compression.empty() && compression != "identity" && compression != "gzip") {
    return ErrorResponse(415, "the Content-Encoding must be gzip, or be left out");
  }
  const bool packed = compression == "gzip";
  const std::string unpacked = packed ? Gunzip(call.request.body, kMaxOtlpBodyBytes) : "";
  const SpanBatch batch =
      encoding.read(packed ? unpacked : call.request.body, call.admin.settings()->rbc.otlp);
  call.admin.rbc().PushSpans(batch, Instant::clock::now());
  return {200, std::string(encoding.media_type), encoding.success(batch.rejected)};
} catch (const TooLarge& error) {
  return ErrorResponse(413, error.what());
}

HttpResponse GetRbcSummary(const Call& call) {
  return {.body = WriteSummaryJson(call.admin.rbc().Pushed(Instant::clock::now()))};
}

HttpResponse GetRbcSources(const Call& call) {
  return {.body = WriteStatsJson(RbcSourceStatList(call.admin.rbc().Report()))};
}

// A large batch takes long to read, and must not hold up polls or health checks.
constexpr auto kRbcRoutes = std::to_array<Route>({
    {"POST", "/v1/requests", Access::kChange, Route::Pace::kSlow, PostRequests},
    {"POST", kTracesPath, Access::kChange, Route::Pace::kSlow, PostTraces},
    {"GET", "/v1/rbc/summary", Access::kRead, Route::Pace::kQuick, GetRbcSummary},
    {"GET", "/v1/rbc/sources", Access::kRead, Route::Pace::kQuick, GetRbcSources},
});

}  // namespace

std::span<const Route> RbcRoutes() { return kRbcRoutes; }

void RewriteAsOtlpError(std::string_view content_type, HttpResponse& error) {
  const OtlpEncoding& encoding = OtlpEncodingOf(content_type);
  error.content_type = encoding.media_type;
  error.body = encoding.failure(error.cause);
}

}  // namespace sherwood::server
