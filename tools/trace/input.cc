#include "tools/trace/input.h"

#include <fmt/core.h>
#include <zstd.h>

#include <utility>

#include "partition/refusal.h"

namespace sherwood {
namespace {

constexpr size_t kChunkBytes = size_t{128} << 10;

bool IsZstd(std::string_view start) {
  // pzstd opens with a skippable frame.
  return start.starts_with("\x28\xb5\x2f\xfd") || start.starts_with("\x50\x2a\x4d\x18");
}

}  // namespace

Input::Input(File file)
    : file_(std::move(file)), file_bytes_(file_.size_bytes()), zstd_(nullptr, ZSTD_freeDCtx) {
  const std::string_view start = Peek(4);
  if (start.starts_with("\x1f\x8b\x08")) {
    throw Refusal(name() + " is compressed with gzip; pipe it through zcat and read it as -");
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

std::string_view Input::Peek(size_t least_bytes) {
  while (buffer_.size() - start_ < least_bytes && Fill()) {
  }
  return std::string_view(buffer_).substr(start_);
}

bool Input::Fill() {
  buffer_.erase(0, std::exchange(start_, 0));
  const size_t kept = buffer_.size();
  buffer_.resize(kept + kChunkBytes);
  const std::span<char> room = std::span(buffer_).subspan(kept);
  const size_t added = zstd_ ? Decompress(room) : ReadFile(room);
  buffer_.resize(kept + added);
  return added > 0;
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
      throw Refusal(fmt::format("{}: the zstd data is damaged ({}); get the file again", name(),
                                ZSTD_getErrorName(result)));
    }
    if (compressed_.empty() && out.pos == 0) {
      throw Refusal(name() + ": the zstd data is cut short; get the whole file, or use --limit");
    }
  }
  return out.pos;
}

}  // namespace sherwood
