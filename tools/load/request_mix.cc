#include "tools/load/request_mix.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "protocol/binary/binary_packet.h"
#include "tools/workload/filler.h"

namespace sherwood::tools {
namespace {

constexpr uint8_t kBinaryGet = 0;
constexpr uint8_t kBinarySet = 1;

void WriteDigitsBefore(char* end, int digits, uint64_t number) {
  for (; digits > 0; --digits, number /= 10) *--end = static_cast<char>('0' + number % 10);
}

}  // namespace

std::string RequestMix::Prefix(int number) { return fmt::format("b{:03}", number); }

void RequestBatch::Get(WireStyle style, std::string_view key) {
  if (!in_multiget_) ++replies_;
  if (style == WireStyle::kBinary) {
    AppendBinaryHeader(kBinaryGet, 0, key.size(), 0);
    bytes_.append(key);
    return;
  }
  bytes_.append(in_multiget_ ? " " : "get ").append(key);
  in_multiget_ = true;
  if (style == WireStyle::kText) EndMultiget();
}

void RequestBatch::Set(WireStyle style, std::string_view key, size_t value_bytes,
                       std::string_view filler) {
  EndMultiget();
  ++replies_;
  if (style == WireStyle::kBinary) {
    constexpr size_t kFlagsAndExpiryBytes = 8;
    AppendBinaryHeader(kBinarySet, kFlagsAndExpiryBytes, key.size(), value_bytes);
    bytes_.append(kFlagsAndExpiryBytes, '\0').append(key);
  } else {
    std::array<char, 20> digits{};
    char* const end = std::to_chars(digits.begin(), digits.end(), value_bytes).ptr;
    bytes_.append("set ").append(key).append(" 0 0 ").append(digits.data(), end).append("\r\n");
  }
  const size_t shown = std::min(key.size(), value_bytes);
  AppendFiller(filler, key, value_bytes - shown, bytes_.append(key.substr(0, shown)));
  if (style != WireStyle::kBinary) bytes_.append("\r\n");
}

void RequestBatch::EndMultiget() {
  if (in_multiget_) bytes_.append("\r\n");
  in_multiget_ = false;
}

void RequestBatch::Clear() {
  bytes_.clear();
  replies_ = 0;
}

void RequestBatch::AppendBinaryHeader(uint8_t opcode, size_t extras_bytes, size_t key_bytes,
                                      size_t value_bytes) {
  const protocol::binary::Header header{
      .magic = protocol::binary::kRequestMagic,
      .opcode = opcode,
      .key_bytes = htobe16(key_bytes),
      .extras_bytes = static_cast<uint8_t>(extras_bytes),
      .body_bytes = htobe32(extras_bytes + key_bytes + value_bytes)};
  bytes_.append(reinterpret_cast<const char*>(&header), sizeof header);
}

RequestDrawer::RequestDrawer(const RequestMix& mix, uint64_t seed)
    : mix_(mix),
      filler_(mix.text.empty() ? Noise() : mix.text),
      random_(seed),
      next_new_key_(mix.first_new_key.value_or(0)) {
  if (mix.zipf_alpha > 0) zipf_.emplace(mix.keys, mix.zipf_alpha);
}

RequestDrawer::Draw RequestDrawer::Next() {
  const bool is_set = mix_.set_share > 0 && Uniform(random_) < mix_.set_share;
  if (is_set && mix_.first_new_key) return {Key(next_new_key_++), true};
  return {Key(zipf_ ? (*zipf_)(random_)-1 : random_() % mix_.keys), is_set};
}

void RequestDrawer::Append(const Draw& draw, RequestBatch& batch) const {
  draw.is_set ? batch.Set(mix_.style, draw.key, mix_.value_bytes, filler_)
              : batch.Get(mix_.style, draw.key);
}

std::string_view RequestDrawer::Key(uint64_t number) {
  WriteDigitsBefore(key_.data() + 4, 3, number % mix_.prefixes);
  WriteDigitsBefore(key_.data() + key_.size(), 10, number);
  return key_;
}

}  // namespace sherwood::tools
