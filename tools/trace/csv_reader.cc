// `key,size`, Twitter's cache-trace and the daemon's recordings differ only in their columns.

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <optional>
#include <utility>

#include "base/key.h"
#include "base/mapping.h"
#include "base/units.h"
#include "base/user_error.h"
#include "server/settings/words.h"
#include "tools/trace/csv_fields.h"
#include "tools/trace/readers.h"

namespace sherwood::tools {
namespace {

// A get has no TTL, but the set that follows a miss needs one. This remembers the TTL of each key's
// last write, for about a million keys.
class RecentTtls {
 public:
  void Complete(TraceRequest& request) {
    if (!slots_) slots_.emplace(kSlots);
    const uint64_t hash = HashKey(request.key, 0);
    Slot& slot = (*slots_)[hash % kSlots];
    if (request.op == TraceOp::kSet || request.op == TraceOp::kAdd || request.ttl_seconds != 0) {
      slot = {FingerprintBits(hash), request.ttl_seconds};
    } else if (slot.fingerprint == FingerprintBits(hash)) {
      request.ttl_seconds = slot.ttl_seconds;
    }
  }

 private:
  struct Slot {
    uint32_t fingerprint = 0;
    uint32_t ttl_seconds = 0;
  };
  static constexpr size_t kSlots = size_t{1} << 20;

  // A short trace touches few of its pages.
  std::optional<SparseArray<Slot>> slots_;
};

class CsvReader : public RequestSource {
 public:
  CsvReader(Input input, CsvDialect dialect)
      : lines_(std::move(input)), layout_(ReadCsvLayout(lines_, dialect)) {}

  bool Next(TraceRequest& request) override {
    while (const std::optional<std::string_view> line = lines_.Next()) {
      fields_ = splitter_.Split(*line, layout_.separator);
      if (fields_.empty()) continue;
      try {
        request = ReadRequest();
        if (!IsTotal(request)) return true;
      } catch (const UserError& error) {
        if (!IsCommentOrHeader(*line)) lines_.Refuse(error.what());
      }
    }
    return false;
  }

  std::optional<double> sample_rate() const override { return layout_.sample_rate; }
  std::optional<double> progress() const override { return lines_.progress(); }

 private:
  // Concatenated files repeat their comments and headers.
  bool IsCommentOrHeader(std::string_view line) const {
    return line.starts_with("# ") || (server::Lowercase(Field(CsvColumn::kKey)) == "key" &&
                                      server::Lowercase(Field(CsvColumn::kSize)) == "size");
  }

  // The row of sums that a spreadsheet's user adds.
  bool IsTotal(const TraceRequest& request) {
    if (request.value_bytes == total_bytes_ && server::Lowercase(request.key) == "total")
      return true;
    total_bytes_ += request.value_bytes;
    return false;
  }

  std::string_view Field(CsvColumn column) const {
    const size_t position = layout_[column];
    const size_t shifted = position + (position > layout_[CsvColumn::kKey] ? extra_fields_ : 0);
    return shifted < fields_.size() ? fields_[shifted] : std::string_view();
  }

  std::string_view ReadKey() {
    extra_fields_ = fields_.size() - std::min(fields_.size(), layout_.fields);
    if (layout_.is_twitter ? fields_.size() < layout_.fields : extra_fields_ > 0) {
      throw UserError(
          fmt::format("the line has {} fields, not {}{}", fields_.size(), layout_.fields,
                      layout_.is_twitter ? "" : "; quote a field that holds a separator"));
    }
    std::string_view key = Field(CsvColumn::kKey);
    if (extra_fields_ > 0) {
      joined_key_ = key;
      for (const std::string_view part :
           fields_.subspan(layout_[CsvColumn::kKey] + 1, extra_fields_)) {
        (joined_key_ += layout_.separator) += part;
      }
      key = joined_key_;
    }
    if (key.empty() || key.size() > kMaxKeyBytes) {
      throw UserError(
          fmt::format("the key has {} bytes; memcached's have 1 to {}", key.size(), kMaxKeyBytes));
    }
    return key;
  }

  TraceRequest ReadRequest() {
    TraceRequest request{.key = ReadKey()};
    if (layout_.has(CsvColumn::kOp)) request.op = ReadOpField(Field(CsvColumn::kOp));
    if (layout_.has(CsvColumn::kTime)) request.time = ReadTimeField(Field(CsvColumn::kTime));
    if (request.op == TraceOp::kDelete) return request;

    uint64_t bytes = ReadWholeField(Field(CsvColumn::kSize), "size", kMaxTraceValueBytes);
    // Where a trace has its own writes, a get of size 0 is one that missed.
    if (bytes == 0 && request.op == TraceOp::kGet && layout_.has(CsvColumn::kOp)) {
      request.op = TraceOp::kLookup;
      return request;
    }
    // An anonymized key's length differs from the real one's. Adjust the value to keep the total
    // size.
    if (layout_.has(CsvColumn::kKeySize)) {
      bytes += ReadWholeField(Field(CsvColumn::kKeySize), "key size", UINT16_MAX);
      bytes -= std::min<uint64_t>(bytes, request.key.size());
    }
    request.value_bytes = static_cast<uint32_t>(std::min<uint64_t>(bytes, kMaxTraceValueBytes));
    if (layout_.has(CsvColumn::kTtl)) {
      const std::string_view ttl = Field(CsvColumn::kTtl);
      if (!ttl.empty()) request.ttl_seconds = ReadWholeField(ttl, "TTL", UINT32_MAX);
      ttls_.Complete(request);
    }
    return request;
  }

  LineReader lines_;
  const CsvLayout layout_;
  FieldSplitter splitter_;
  std::span<const std::string_view> fields_;
  size_t extra_fields_ = 0;
  uint64_t total_bytes_ = 0;
  std::string joined_key_;
  RecentTtls ttls_;
};

}  // namespace

std::unique_ptr<RequestSource> ReadCsv(Input input, CsvDialect dialect) {
  return std::make_unique<CsvReader>(std::move(input), dialect);
}

}  // namespace sherwood::tools
