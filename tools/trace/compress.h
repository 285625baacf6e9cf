#pragma once

#include <zstd.h>

#include <string>
#include <string_view>

#include "base/user_error.h"

namespace sherwood::tools {

inline size_t CheckZstd(size_t result) {
  if (ZSTD_isError(result) == 0) return result;
  throw UserError(std::string("zstd failed: ") + ZSTD_getErrorName(result));
}

// One whole zstd frame. Frames that are joined make a valid file.
inline std::string Compress(std::string_view plain, int level) {
  std::string frame(ZSTD_compressBound(plain.size()), '\0');
  frame.resize(
      CheckZstd(ZSTD_compress(frame.data(), frame.size(), plain.data(), plain.size(), level)));
  return frame;
}

}  // namespace sherwood::tools
