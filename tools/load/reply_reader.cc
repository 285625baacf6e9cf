#include "tools/load/reply_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "base/user_error.h"
#include "protocol/binary/binary_packet.h"
#include "server/settings/words.h"

namespace sherwood::tools {
namespace {

[[noreturn]] void RefuseReply(std::string_view bytes) {
  throw UserError(fmt::format("a wrong reply begins {}", server::Quoted(bytes)));
}

}  // namespace

size_t ReplyReader::Read(const RequestMix& mix, std::string_view bytes, ReplyCounts& counts) {
  std::string joined;
  if (!unread_.empty()) bytes = joined = std::exchange(unread_, {}).append(bytes);
  size_t replies = 0;
  while (!bytes.empty()) {
    if (skip_bytes_ == 0) {
      const ReplyHead head = mix.style == WireStyle::kBinary ? ReadBinary(mix, bytes, counts)
                                                             : ReadText(mix, bytes, counts);
      if (head.bytes == 0) break;
      skip_bytes_ = head.bytes;
      skipping_ends_reply_ = head.ends_reply;
    }
    const size_t skipped = std::min(skip_bytes_, bytes.size());
    bytes.remove_prefix(skipped);
    skip_bytes_ -= skipped;
    if (skip_bytes_ == 0 && skipping_ends_reply_) ++replies;
  }
  unread_ = bytes;
  return replies;
}

ReplyReader::ReplyHead ReplyReader::ReadText(const RequestMix& mix, std::string_view bytes,
                                             ReplyCounts& counts) {
  constexpr std::string_view kValue = "VALUE ";
  constexpr size_t kMaxLineBytes = 1024;
  const size_t line_bytes = bytes.find('\n') + 1;
  if (line_bytes == 0 && bytes.size() > kMaxLineBytes) RefuseReply(bytes);
  if (line_bytes == 0) return {};
  const std::string_view line = bytes.substr(0, line_bytes);
  if (line == "END\r\n" || line == "STORED\r\n") return {line_bytes, true};
  if (line.starts_with("SERVER_ERROR")) {
    ++counts.errors;
    return {line_bytes, true};
  }
  if (!line.starts_with(kValue)) RefuseReply(bytes);

  size_t value_bytes = 0;
  std::from_chars(line.data() + line.rfind(' ') + 1, line.data() + line.size(), value_bytes);
  const std::string_view key =
      line.substr(kValue.size(), std::min(RequestMix::kKeyBytes, value_bytes));
  if (value_bytes != mix.value_bytes) RefuseReply(bytes);
  if (bytes.size() < line_bytes + key.size()) return {};
  if (!bytes.substr(line_bytes).starts_with(key)) RefuseReply(bytes);
  ++counts.hits;
  return {line_bytes + value_bytes + 2, false};
}

ReplyReader::ReplyHead ReplyReader::ReadBinary(const RequestMix& mix, std::string_view bytes,
                                               ReplyCounts& counts) {
  if (bytes.size() < sizeof(protocol::binary::Header)) return {};
  const auto header = protocol::binary::Load<protocol::binary::Header>(bytes.data());
  const uint16_t status = be16toh(header.status);
  const size_t body_bytes = be32toh(header.body_bytes);
  // Only the reply to a get has extras.
  const bool is_hit = status == protocol::binary::kSuccess && header.extras_bytes > 0;
  if (header.magic != protocol::binary::kResponseMagic ||
      (is_hit && body_bytes != header.extras_bytes + mix.value_bytes)) {
    RefuseReply(bytes);
  }
  if (is_hit) ++counts.hits;
  if (status != protocol::binary::kSuccess && status != protocol::binary::kNotFound)
    ++counts.errors;
  return {sizeof header + body_bytes, true};
}

}  // namespace sherwood::tools
