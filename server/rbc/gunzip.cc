#include "server/rbc/gunzip.h"

#define ZLIB_CONST
#include <fmt/format.h>
#include <zlib.h>

#include <array>
#include <memory>
#include <new>

#include "base/formatting.h"
#include "base/user_error.h"
#include "server/rbc/otlp.h"

namespace sherwood::server {

std::string Gunzip(std::string_view compressed, Bytes max_bytes) {
  constexpr int kGzipOnly = 16;
  z_stream stream{};
  if (inflateInit2(&stream, MAX_WBITS + kGzipOnly) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> closer(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<const Bytef*>(compressed.data());
  stream.avail_in = static_cast<uInt>(compressed.size());

  std::string plain;
  std::array<char, 32 * kKiB> piece;
  while (true) {
    stream.next_out = reinterpret_cast<Bytef*>(piece.data());
    stream.avail_out = piece.size();
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      throw UserError(
          fmt::format("the body is not whole gzip data ({}); check the Content-Encoding",
                      stream.msg != nullptr ? stream.msg : "it ends early"));
    }
    const size_t made = piece.size() - stream.avail_out;
    if (plain.size() + made > max_bytes) {
      throw TooLarge(fmt::format("the body is over {} once decompressed; send less",
                                 DescribeBytes(max_bytes)));
    }
    plain.append(piece.data(), made);
    if (status != Z_STREAM_END) continue;
    if (stream.avail_in == 0) return plain;
    inflateReset(&stream);  // gzip streams may be concatenated
  }
}

}  // namespace sherwood::server
