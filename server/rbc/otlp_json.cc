// A SAX reader: a DOM of the largest body could take over 400 MiB.

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <nlohmann/json.hpp>

#include "protocol/wire/words.h"
#include "server/rbc/otlp.h"
#include "server/rbc/span_draft.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

// Empty unless all of it is hex.
std::string BytesOfHex(std::string_view hex) {
  std::string bytes;
  for (; hex.size() >= 2; hex.remove_prefix(2)) {
    unsigned char byte = 0;
    if (std::from_chars(hex.data(), hex.data() + 2, byte, 16).ptr != hex.data() + 2) return {};
    bytes += static_cast<char>(byte);
  }
  return hex.empty() ? bytes : std::string();
}

class OtlpJsonReader final : public nlohmann::json::json_sax_t {
 public:
  OtlpJsonReader(const OtlpSettings& settings, SpanBatch& batch)
      : settings_(settings), batch_(batch) {}

  bool start_object(size_t /*size*/) override { return Open(Shape::kObject); }
  bool start_array(size_t /*size*/) override { return Open(Shape::kArray); }
  bool end_object() override { return Close(); }
  bool end_array() override { return Close(); }
  bool key(std::string& name) override {
    if (skipped_ == 0) key_.swap(name);
    return true;
  }

  bool null() override { return depth_ > 0 || Scalar(""); }
  bool boolean(bool /*value*/) override { return Scalar(""); }
  bool binary(binary_t& /*value*/) override { return Scalar(""); }
  bool number_integer(int64_t value) override { return Scalar(std::to_string(value)); }
  bool number_unsigned(uint64_t value) override { return Scalar(std::to_string(value)); }
  bool number_float(double value, const std::string& /*text*/) override {
    return Scalar(fmt::format("{:.0f}", value));
  }
  bool string(std::string& value) override { return Scalar(value); }

  bool parse_error(size_t byte, const std::string& /*token*/,
                   const nlohmann::json::exception& /*error*/) override {
    throw UserError(fmt::format("the body stops being JSON at byte {}", byte));
  }

 private:
  enum class Shape : uint8_t { kObject, kArray };
  struct Step {
    std::string_view key;  // empty for an element of an array
    Shape shape;
  };

  // The path from the root to a span's attribute values. Everything off it is skipped.
  static constexpr std::array<Step, 10> kPath = {{{"", Shape::kObject},
                                                  {"resourceSpans", Shape::kArray},
                                                  {"", Shape::kObject},
                                                  {"scopeSpans", Shape::kArray},
                                                  {"", Shape::kObject},
                                                  {"spans", Shape::kArray},
                                                  {"", Shape::kObject},
                                                  {"attributes", Shape::kArray},
                                                  {"", Shape::kObject},
                                                  {"value", Shape::kObject}}};
  static constexpr size_t kInSpan = 7;
  static constexpr size_t kInAttribute = 9;
  static constexpr size_t kInValue = 10;
  static constexpr size_t kMaxJsonNesting = 100;

  bool OnPath() const {
    return skipped_ == 0 && depth_ < kPath.size() &&
           (kPath[depth_].key.empty() || kPath[depth_].key == key_);
  }

  [[noreturn]] void RefuseShape() const {
    const Step& step = kPath[depth_];
    if (depth_ == 0) throw UserError(R"(the body must be an object, as in {"resourceSpans":[]})");
    if (step.key.empty()) {
      throw UserError(fmt::format("\"{}\" must hold objects", kPath[depth_ - 1].key));
    }
    throw UserError(fmt::format("\"{}\" must be an {}", step.key,
                                step.shape == Shape::kArray ? "array" : "object"));
  }

  bool Open(Shape shape) {
    if (!OnPath()) {
      if (depth_ + ++skipped_ <= kMaxJsonNesting) return true;
      throw UserError(fmt::format("the body nests over {} deep", kMaxJsonNesting));
    }
    if (shape != kPath[depth_].shape) RefuseShape();
    ++depth_;
    if (depth_ == kInSpan) span_ = {};
    if (depth_ == kInAttribute) attribute_ = {};
    return true;
  }

  bool Close() {
    if (skipped_ > 0) {
      --skipped_;
      return true;
    }
    if (depth_ == kInSpan) span_.AddTo(batch_, settings_);
    if (depth_ == kInAttribute)
      span_.OfferAttribute(attribute_.first, attribute_.second, settings_);
    --depth_;
    return true;
  }

  bool Scalar(std::string_view text) {
    if (OnPath()) RefuseShape();
    if (skipped_ > 0) return true;
    if (depth_ == kInSpan) SetSpanField(text);
    if (depth_ == kInAttribute && key_ == "key") attribute_.first = text;
    if (depth_ == kInValue && key_ == "stringValue") attribute_.second = text;
    return true;
  }

  void SetSpanField(std::string_view text) {
    if (key_ == "traceId") span_.trace_id = BytesOfHex(text);
    if (key_ == "spanId") span_.span_id = BytesOfHex(text);
    if (key_ == "parentSpanId") span_.parent_id = BytesOfHex(text);
    if (key_ == "kind") span_.kind = WholeNumber(text);
    if (key_ == "startTimeUnixNano") span_.start_ns = WholeNumber(text);
    if (key_ == "endTimeUnixNano") span_.end_ns = WholeNumber(text);
  }

  uint64_t WholeNumber(std::string_view text) const {
    uint64_t number = 0;
    if (protocol::ParseNumber(text, number)) return number;
    throw UserError(fmt::format("span {} has {} for \"{}\"; it must be a whole number",
                                batch_.received + 1, Quoted(text), key_));
  }

  const OtlpSettings& settings_;
  SpanBatch& batch_;
  size_t depth_ = 0;    // how many steps of the path are open
  size_t skipped_ = 0;  // and how many objects and arrays below that
  std::string key_;
  SpanDraft span_;
  std::pair<std::string, std::string> attribute_;
};

}  // namespace

SpanBatch ReadOtlpJson(std::string_view body, const OtlpSettings& settings) {
  SpanBatch batch;
  OtlpJsonReader reader(settings, batch);
  nlohmann::json::sax_parse(body, &reader);
  return batch;
}

std::string OtlpJsonSuccess(size_t rejected_spans) {
  if (rejected_spans == 0) return "{}";
  return fmt::format(R"({{"partialSuccess":{{"rejectedSpans":"{}","errorMessage":"{}"}}}})",
                     rejected_spans, kWhySpansAreRejected);
}

std::string OtlpJsonFailure(std::string_view cause) {
  const nlohmann::json status = {{"message", cause}};
  return status.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace sherwood::server
