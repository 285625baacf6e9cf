// An input that starts with the magic is a restart file, whose checksums are mended before it is
// read. Any other is a list of records, each a type and its fields, with "||" between them. That
// spares the fuzzer from keeping their lengths right.

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "protocol/binary/binary_packet.h"
#include "server/restart/cache_image.h"
#include "server/restart/record_stream.h"
#include "tests/fuzz/inputs.h"
#include "tests/fuzz/small_cache.h"

namespace sherwood::fuzz {
namespace {

constexpr std::string_view kRestartHeader("SHERWOOD\1\0\0\0", 12);
constexpr size_t kBlockChecksumBytes = 8;

std::string FileOfRecords(std::string_view input) {
  std::string payload;
  for (const std::string_view record : PartsOf(input, "||")) {
    if (record.empty()) continue;
    payload += record.front() + LengthField(record.size() - 1);
    payload += record.substr(1);
  }
  return std::string(kRestartHeader) + LengthField(payload.size()) +
         std::string(kBlockChecksumBytes, '\0') + payload;
}

std::string WithRightChecksums(std::string file) {
  uint64_t checksum = 0;
  size_t block = kRestartHeader.size();
  for (size_t payload = 0; (payload = block + 4 + kBlockChecksumBytes) <= file.size();) {
    const size_t length = le32toh(protocol::binary::Load<uint32_t>(&file[block]));
    if (length > file.size() - payload) break;
    checksum = XXH3_64bits_withSeed(&file[payload], length, checksum);
    protocol::binary::Save(&file[block + 4], htole64(checksum));
    block = payload + length;
  }
  return file;
}

server::CacheState StateOf(SmallCache& cache) {
  return {cache.store, cache.controller, 1'800'000'000};
}

}  // namespace

void FuzzRestartFile(std::string_view input) {
  const std::string file =
      WithRightChecksums(input.starts_with("SHER") ? std::string(input) : FileOfRecords(input));
  SmallCache cache;
  try {
    server::ReadCacheImage(FileInMemory(file), StateOf(cache));
  } catch (const server::DamagedFile&) {
    return Require(cache.store.Stats().items == 0, "a damaged file restores nothing");
  }
  cache.RequireSound({});

  // DamagedFile is a finding here: a server must be able to read what it saved.
  const Descriptor saved = FileInMemory("");
  const uint64_t items = server::WriteCacheImage(StateOf(cache), saved);
  SmallCache next;
  Require(server::ReadCacheImage(saved, StateOf(next)) == items, "a saved cache loads again");
}

}  // namespace sherwood::fuzz
