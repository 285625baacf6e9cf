#include "tools/workload/filler.h"

#include <cstring>

#include "base/key.h"
#include "base/units.h"
#include "tools/workload/zipf.h"

namespace sherwood::tools {

std::string_view Noise() {
  static const std::string kNoise = [] {
    std::string bytes(16 * kMiB, 0);
    Random random(bytes.size());
    for (size_t at = 0; at < bytes.size(); at += sizeof(uint64_t)) {
      const uint64_t word = random();
      std::memcpy(&bytes[at], &word, sizeof word);
    }
    return bytes;
  }();
  return kNoise;
}

void AppendFiller(std::string_view source, std::string_view key, size_t bytes, std::string& to) {
  for (size_t start = HashKey(key, 0) % source.size(); bytes > 0; start = 0) {
    const std::string_view piece = source.substr(start, bytes);
    to += piece;
    bytes -= piece.size();
  }
}

}  // namespace sherwood::tools
