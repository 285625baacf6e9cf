// An input that starts with the magic is a restart file, whose checksums are mended before it is
// read. Any other is a list of records, each a type and its fields, with "||" between them. That
// spares the fuzzer from keeping their lengths right.
//
// The target `flash` loads the same input beside a flash file of 8 MiB, whose run is 1 and whose
// regions have 2 MiB. Then it reads the keys `a:0` to `a:9`.

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "protocol/binary/binary_packet.h"
#include "server/restart/cache_image.h"
#include "server/restart/record_stream.h"
#include "store/flash/disk_file.h"
#include "store/flash/flash_tier.h"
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

std::string RestartFileOf(std::string_view input) {
  return WithRightChecksums(input.starts_with("SHER") ? std::string(input) : FileOfRecords(input));
}

void ReadValue(SmallCache& cache, store::FlashReader& reader, std::string_view text) {
  const Key key = cache.accessor.MakeKey(text);
  const auto load = std::make_shared<store::FlashLoad>(reader, [] {});
  size_t bytes = 0;
  bool is_stub = false;
  if (const store::Hit hit = cache.accessor.Peek(key, store::Needs::kMetadata)) {
    bytes = hit->value_bytes();
    is_stub = hit->item().is_stub();
    if (is_stub) load->Add(key, hit->item());
  }
  reader.Start(load);
  while (!load->is_done()) reader.Poll();
  cache.accessor.set_loaded_values(load.get());
  if (const store::Hit hit = cache.accessor.Read(key)) {
    Require(!is_stub, "a value that was never written to flash is a miss", text);
    Require(hit->value_bytes() == bytes, "a value has the size that its item tells", text);
    std::string value(bytes, '\0');
    hit->CopyValue(value.data());
  }
  cache.accessor.set_loaded_values(nullptr);
}

}  // namespace

void FuzzRestartWithFlash(std::string_view input) {
  const Descriptor disk = FileInMemory("");
  const store::FlashFile file{"/proc/self/fd/" + std::to_string(disk.get()), 8 * kMiB};
  Require(store::DiskFile(file).WriteHeader({.run = 1, .region_bytes = 2 * kMiB}),
          "a file in memory can be written");
  SmallCache cache;
  store::FlashTier flash(cache.store, {.files = {file}, .keeps_layout = true},
                         [](const std::string& /*line*/) {});
  server::CacheState state = StateOf(cache);
  state.flash = &flash;
  try {
    server::ReadCacheImage(FileInMemory(RestartFileOf(input)), state);
  } catch (const server::DamagedFile&) {
    return Require(cache.store.Stats().items == 0, "a damaged file restores nothing");
  }
  const std::unique_ptr<store::FlashReader> reader = flash.NewReader();
  for (int i = 0; i < 10; ++i) ReadValue(cache, *reader, "a:" + std::to_string(i));
  cache.RequireSound({});
}

void FuzzRestartFile(std::string_view input) {
  const std::string file = RestartFileOf(input);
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
