// The field numbers are those of opentelemetry-proto: trace_service.proto, trace.proto and
// common.proto. As in any protobuf reader, a field of an unknown number or type is passed over.

#include <fmt/format.h>

#include <protozero/pbf_reader.hpp>
#include <protozero/pbf_writer.hpp>

#include "server/rbc/otlp.h"
#include "server/rbc/span_draft.h"

namespace sherwood::server {
namespace {

using protozero::pbf_reader;
using protozero::pbf_wire_type;

constexpr uint32_t BytesField(uint32_t number) {
  return protozero::tag_and_type(number, pbf_wire_type::length_delimited);
}

constexpr uint32_t kRequestResourceSpans = BytesField(1);
constexpr uint32_t kResourceScopeSpans = BytesField(2);
constexpr uint32_t kScopeSpans = BytesField(2);
constexpr uint32_t kSpanTraceId = BytesField(1);
constexpr uint32_t kSpanOwnId = BytesField(2);
constexpr uint32_t kSpanParentId = BytesField(4);
constexpr uint32_t kSpanKind = protozero::tag_and_type(6, pbf_wire_type::varint);
constexpr uint32_t kSpanStart = protozero::tag_and_type(7, pbf_wire_type::fixed64);
constexpr uint32_t kSpanEnd = protozero::tag_and_type(8, pbf_wire_type::fixed64);
constexpr uint32_t kSpanAttributes = BytesField(9);
constexpr uint32_t kAttributeKey = BytesField(1);
constexpr uint32_t kAttributeValue = BytesField(2);
constexpr uint32_t kValueString = BytesField(1);

std::string_view TakeBytes(pbf_reader& message) {
  const protozero::data_view view = message.get_view();
  return {view.data(), view.size()};
}

// Calls visit(bytes) for each occurrence of a length-delimited field.
template <typename Visit>
void ForEachField(std::string_view bytes, uint32_t field, Visit visit) {
  for (pbf_reader message(bytes.data(), bytes.size()); message.next();) {
    if (message.tag_and_type() == field) {
      visit(TakeBytes(message));
    } else {
      message.skip();
    }
  }
}

std::string_view LastField(std::string_view bytes, uint32_t field) {
  std::string_view last;
  ForEachField(bytes, field, [&last](std::string_view each) { last = each; });
  return last;
}

SpanDraft ReadProtobufSpan(std::string_view bytes, const OtlpSettings& settings) {
  SpanDraft span;
  for (pbf_reader message(bytes.data(), bytes.size()); message.next();) {
    switch (message.tag_and_type()) {
      case kSpanTraceId:
        span.trace_id = TakeBytes(message);
        break;
      case kSpanOwnId:
        span.span_id = TakeBytes(message);
        break;
      case kSpanParentId:
        span.parent_id = TakeBytes(message);
        break;
      case kSpanKind:
        span.kind = message.get_uint64();
        break;
      case kSpanStart:
        span.start_ns = message.get_fixed64();
        break;
      case kSpanEnd:
        span.end_ns = message.get_fixed64();
        break;
      case kSpanAttributes: {
        const std::string_view pair = TakeBytes(message);
        span.OfferAttribute(LastField(pair, kAttributeKey),
                            LastField(LastField(pair, kAttributeValue), kValueString), settings);
        break;
      }
      default:
        message.skip();
    }
  }
  return span;
}

}  // namespace

SpanBatch ReadOtlpProtobuf(std::string_view body, const OtlpSettings& settings) try {
  SpanBatch batch;
  ForEachField(body, kRequestResourceSpans, [&](std::string_view resource) {
    ForEachField(resource, kResourceScopeSpans, [&](std::string_view scope) {
      ForEachField(scope, kScopeSpans, [&](std::string_view span) {
        ReadProtobufSpan(span, settings).AddTo(batch, settings);
      });
    });
  });
  return batch;
} catch (const protozero::exception& error) {
  throw UserError(
      fmt::format("the body is no ExportTraceServiceRequest in protobuf ({}); check the "
                  "Content-Type and Content-Encoding",
                  error.what()));
}

std::string OtlpProtobufSuccess(size_t rejected_spans) {
  std::string bytes;
  if (rejected_spans == 0) return bytes;
  std::string partial_success;
  protozero::pbf_writer fields(partial_success);
  fields.add_uint64(1, rejected_spans);
  fields.add_string(2, kWhySpansAreRejected.data(), kWhySpansAreRejected.size());
  protozero::pbf_writer(bytes).add_message(1, partial_success);
  return bytes;
}

std::string OtlpProtobufFailure(std::string_view cause) {
  std::string bytes;
  protozero::pbf_writer(bytes).add_string(2, cause.data(), cause.size());
  return bytes;
}

}  // namespace sherwood::server
