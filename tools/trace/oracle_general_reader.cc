// libCacheSim's oracleGeneral: packed little-endian records of a 32-bit time in seconds, a 64-bit
// object id, a 32-bit size, and the 64-bit position of the object's next request.

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "base/user_error.h"
#include "tools/trace/readers.h"

namespace sherwood::tools {
namespace {

struct [[gnu::packed]] OracleRecord {
  uint32_t seconds;
  uint64_t id;
  uint32_t size_bytes;
  int64_t next_request;  // -1 or INT64_MAX for none
};
static_assert(sizeof(OracleRecord) == 24 && std::endian::native == std::endian::little);

// The format has no signature, and this is all that tells it from other files.
bool IsNextRequest(int64_t next) {
  return next >= -1 && (next <= int64_t{1} << 48 || next == INT64_MAX);
}

class OracleGeneralReader : public RequestSource {
 public:
  explicit OracleGeneralReader(Input input) : input_(std::move(input)) {}

  bool Next(TraceRequest& request) override {
    OracleRecord record{};
    // libCacheSim passes over objects of no size too.
    while (record.size_bytes == 0) {
      if (!Read(record)) return false;
    }
    key_ = fmt::format_int(record.id).str();
    request = {.key = key_,
               .value_bytes = std::min(uint32_t{record.size_bytes}, kMaxTraceValueBytes),
               .time = std::chrono::seconds(uint32_t{record.seconds})};
    return true;
  }

  std::optional<double> progress() const override { return input_.progress(); }

 private:
  bool Read(OracleRecord& record) {
    const std::string_view rest = input_.Peek(sizeof record);
    if (rest.empty()) return false;
    ++number_;
    if (rest.size() < sizeof record) Refuse(fmt::format("it has {} of 24 bytes", rest.size()));
    std::memcpy(&record, rest.data(), sizeof record);
    input_.Skip(sizeof record);
    const int64_t next = record.next_request;
    if (!IsNextRequest(next)) {
      Refuse(fmt::format("its next request is number {}", next));
    }
    return true;
  }

  [[noreturn]] void Refuse(std::string_view cause) const {
    throw UserError(
        fmt::format("{}: record {}: {}; the file is damaged, or is not in the oracleGeneral format",
                    input_.name(), number_, cause));
  }

  Input input_;
  uint64_t number_ = 0;
  std::string key_;
};

}  // namespace

bool StartsAsOracleGeneral(Input& input) {
  OracleRecord record{};
  const std::string_view start = input.Peek(sizeof record);
  if (start.size() < sizeof record) return false;
  std::memcpy(&record, start.data(), sizeof record);
  return IsNextRequest(record.next_request);
}

std::unique_ptr<RequestSource> ReadOracleGeneral(Input input) {
  return std::make_unique<OracleGeneralReader>(std::move(input));
}

}  // namespace sherwood::tools
