#include "tools/trace/input.h"

#include <fmt/core.h>
#include <iconv.h>
#include <zstd.h>

#include <cerrno>
#include <utility>

#include "base/user_error.h"

namespace sherwood::tools {
namespace {

constexpr size_t kChunkBytes = size_t{128} << 10;

bool IsZstd(std::string_view start) {
  // pzstd opens with a skippable frame.
  return start.starts_with("\x28\xb5\x2f\xfd") || start.starts_with("\x50\x2a\x4d\x18");
}

// By its byte-order mark, or else by the zero in every other byte of ASCII. Null for other text.
const char* Utf16Name(std::string_view start) {
  constexpr size_t kProbeBytes = 16;
  if (start.starts_with("\xff\xfe") || start.starts_with("\xfe\xff")) return "UTF-16";
  if (start.size() < kProbeBytes) return nullptr;
  const bool is_big_endian = start[0] == '\0';
  for (size_t i = 0; i < kProbeBytes; ++i) {
    if ((start[i] == '\0') != (is_big_endian == (i % 2 == 0))) return nullptr;
  }
  return is_big_endian ? "UTF-16BE" : "UTF-16LE";
}

}  // namespace

Input::Input(File file)
    : file_(std::move(file)),
      file_bytes_(file_.size_bytes()),
      zstd_(nullptr, ZSTD_freeDCtx),
      utf16_(nullptr, iconv_close) {
  const std::string_view start = Peek(4);
  if (start.starts_with("\x1f\x8b\x08")) {
    throw UserError(name() + " is compressed with gzip; pipe it through zcat and read it as -");
  }
  if (!IsZstd(start)) return;
  zstd_.reset(ZSTD_createDCtx());
  // `zstd --long` needs more than the default window.
  ZSTD_DCtx_setParameter(zstd_.get(), ZSTD_d_windowLogMax, 31);
  compressed_ = std::exchange(buffer_, {});
}

std::optional<double> Input::progress() const {
  if (!file_bytes_ || *file_bytes_ == 0) return std::nullopt;
  return static_cast<double>(read_bytes_) / static_cast<double>(*file_bytes_);
}

std::string_view Input::Peek(size_t min_bytes) {
  while (buffer_.size() - start_ < min_bytes && Fill()) {
  }
  return std::string_view(buffer_).substr(start_);
}

void Input::DecodeText() {
  const std::string_view start = Peek(32);
  if (start.starts_with("\xef\xbb\xbf")) return Skip(3);
  const char* const encoding = Utf16Name(start);
  if (encoding == nullptr) return;
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    throw UserError(name() + " is UTF-16, which this system cannot convert; save it as UTF-8");
  }
  utf16_.reset(converter);
  undecoded_ = std::exchange(buffer_, {});
  Decode();
}

bool Input::Fill() {
  buffer_.erase(0, std::exchange(start_, 0));
  if (!utf16_) return AppendBytes(buffer_);
  const bool has_more = AppendBytes(undecoded_);
  Decode();
  if (!has_more && !undecoded_.empty()) throw UserError(name() + " ends inside a UTF-16 character");
  return has_more;
}

bool Input::AppendBytes(std::string& to) {
  const size_t kept = to.size();
  to.resize(kept + kChunkBytes);
  const std::span<char> room = std::span(to).subspan(kept);
  const size_t added = zstd_ ? Decompress(room) : ReadFile(room);
  to.resize(kept + added);
  return added > 0;
}

void Input::Decode() {
  char* from = undecoded_.data();
  size_t left = undecoded_.size();
  size_t room = 2 * left;
  buffer_.resize(buffer_.size() + room);
  char* to = buffer_.data() + buffer_.size() - room;
  if (iconv(utf16_.get(), &from, &left, &to, &room) == SIZE_MAX && errno == EILSEQ) {
    throw UserError(name() + " starts as UTF-16 but does not go on so; name its --format");
  }
  buffer_.resize(buffer_.size() - room);
  undecoded_.erase(0, undecoded_.size() - left);
}

size_t Input::ReadFile(std::span<char> to) {
  const size_t count = file_.Read(to);
  read_bytes_ += count;
  return count;
}

size_t Input::Decompress(std::span<char> to) {
  ZSTD_outBuffer out{to.data(), to.size(), 0};
  while (out.pos == 0) {
    if (compressed_start_ == compressed_.size()) {
      compressed_.resize(kChunkBytes);
      compressed_.resize(ReadFile(compressed_));
      compressed_start_ = 0;
      if (compressed_.empty() && !inside_frame_) break;
    }
    ZSTD_inBuffer in{compressed_.data(), compressed_.size(), compressed_start_};
    const size_t result = ZSTD_decompressStream(zstd_.get(), &out, &in);
    compressed_start_ = in.pos;
    inside_frame_ = result != 0;
    if (ZSTD_isError(result) != 0) {
      throw UserError(fmt::format("{}: the zstd data is damaged ({}); get the file again", name(),
                                  ZSTD_getErrorName(result)));
    }
    if (compressed_.empty() && out.pos == 0) {
      throw UserError(name() +
                      ": the zstd data is cut short; get the whole file, or use --requests");
    }
  }
  return out.pos;
}

}  // namespace sherwood::tools
