#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "server/rbc/otlp.h"

namespace sherwood::server {

inline constexpr std::string_view kWhySpansAreRejected =
    "a span needs a trace id of 16 bytes, a span id of 8, an end within a day after its start, and "
    "a backend's name of at most 250 bytes";

// One span while a reader of either encoding gathers its fields, which come in any order.
class SpanDraft {
 public:
  // Takes the value as the backend, if the key ranks higher in --otlp-attributes than any so far.
  void OfferAttribute(std::string_view key, std::string_view value, const OtlpSettings& settings);
  // Counts the span, and keeps it if it is valid. Throws TooLarge.
  void AddTo(SpanBatch& batch, const OtlpSettings& settings) const;

  // The ids are bytes.
  std::string trace_id;
  std::string span_id;
  std::string parent_id;
  uint64_t kind = 0;
  uint64_t start_ns = 0;
  uint64_t end_ns = 0;

 private:
  std::string backend_;
  size_t backend_rank_ = SIZE_MAX;
};

}  // namespace sherwood::server
