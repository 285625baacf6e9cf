// extstore's file has no header. It is a row of pages, each of whole MiB and filled from its start
// with items as they lie in memcached's memory. An item's expiry is replaced by the CRC-32C of all
// that follows that field. So a file is extstore's if its first data is such an item.

#include "store/flash/extstore_file.h"

#include <unistd.h>

#include <algorithm>
#include <boost/crc.hpp>
#include <cerrno>
#include <cstddef>
#include <vector>

#include "base/units.h"

namespace sherwood::store {
namespace {

// memcached's `item`, on a 64-bit machine.
struct ExtstoreItem {
  uint64_t links[3];
  uint32_t hash;
  uint32_t checksum;
  uint32_t value_bytes;
  uint16_t references;
  uint16_t flags;
  uint8_t slab_class;
  uint8_t key_bytes;
};
static_assert(sizeof(ExtstoreItem) == 48);

Bytes TotalBytes(const ExtstoreItem& item) {
  constexpr uint16_t kHasCas = 2;
  constexpr uint16_t kHasClientFlags = 256;
  return sizeof item + item.key_bytes + 1 + item.value_bytes +
         ((item.flags & kHasCas) != 0 ? sizeof(uint64_t) : 0) +
         ((item.flags & kHasClientFlags) != 0 ? sizeof(uint32_t) : 0);
}

// The start of the first MiB that is not all zeros. If there is none, -1 with ENXIO in errno.
off_t FirstUsedMebibyte(int fd) {
  constexpr auto kPieceBytes = static_cast<off_t>(kMiB);
  std::vector<char> piece(kMiB);
  for (off_t at = 0; (at = lseek(fd, at, SEEK_DATA)) >= 0; at += kPieceBytes) {
    at -= at % kPieceBytes;
    const ssize_t bytes = pread(fd, piece.data(), piece.size(), at);
    if (bytes < 0) break;
    if (std::any_of(piece.begin(), piece.begin() + bytes, [](char c) { return c != 0; })) return at;
  }
  return -1;
}

}  // namespace

bool IsExtstoreFileOrBlank(int fd) {
  const off_t start = FirstUsedMebibyte(fd);
  if (start < 0) return errno == ENXIO;
  ExtstoreItem item{};
  if (pread(fd, &item, sizeof item, start) != sizeof item || item.key_bytes == 0 ||
      item.value_bytes > kGiB) {
    return false;
  }
  boost::crc_optimal<32, 0x1EDC6F41, 0xFFFFFFFF, 0xFFFFFFFF, true, true> crc32c;
  std::vector<char> piece(64 * kKiB);
  for (Bytes at = offsetof(ExtstoreItem, value_bytes); at < TotalBytes(item);) {
    const ssize_t bytes = pread(fd, piece.data(), std::min(piece.size(), TotalBytes(item) - at),
                                start + static_cast<off_t>(at));
    if (bytes <= 0) return false;
    crc32c.process_bytes(piece.data(), bytes);
    at += bytes;
  }
  return crc32c.checksum() == item.checksum;
}

}  // namespace sherwood::store
