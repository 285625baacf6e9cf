#include "server/restart/block_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include <boost/endian/arithmetic.hpp>
#include <iterator>
#include <system_error>

namespace sherwood::server {
namespace {

constexpr std::string_view kMagic = "SHERWOOD";
// Rises only for a change that an older reader must not skip. New fields and records need none.
constexpr uint32_t kVersion = 1;
using VersionField = boost::endian::little_uint32_t;
constexpr size_t kFileHeaderBytes = kMagic.size() + sizeof(VersionField);

struct BlockHeader {
  boost::endian::little_uint32_t length;
  boost::endian::little_uint64_t checksum;
};
static_assert(sizeof(BlockHeader) == 12);

// A block that is nearly full, and then the largest item.
constexpr size_t kMaxBlockBytes = kGiB + kMiB;

template <typename T>
std::string_view BytesOf(const T& object) {
  return {reinterpret_cast<const char*>(&object), sizeof object};
}

// Seeding with the previous block's checksum also detects missing, repeated or reordered blocks.
uint64_t Checksum(std::string_view payload, uint64_t previous) {
  return XXH3_64bits_withSeed(payload.data(), payload.size(), previous);
}

[[noreturn]] void FailChecksum(uint64_t offset) {
  throw DamagedFile(fmt::format("the block at byte {} fails its checksum", offset));
}

}  // namespace

bool HasRestartMagic(const Descriptor& file) {
  std::string start(kMagic.size(), '\0');
  return pread(file.get(), start.data(), start.size(), 0) > 0 && start == kMagic;
}

BlockWriter::BlockWriter(const Descriptor& file) : file_(file), end_(kFileHeaderBytes) {
  WriteAt(0, kMagic);
  WriteAt(kMagic.size(), BytesOf(VersionField(kVersion)));
}

// File systems let one thread at a time write to a file, so holding the lock loses nothing.
void BlockWriter::Append(std::string_view payload) {
  constexpr uint64_t kWritebackBytes = 16 * kMiB;
  uint64_t from = 0;
  uint64_t to = 0;
  {
    const MutexLock lock(mutex_);
    checksum_ = Checksum(payload, checksum_);
    WriteAt(end_, BytesOf(BlockHeader{static_cast<uint32_t>(payload.size()), checksum_}));
    WriteAt(end_ + sizeof(BlockHeader), payload);
    from = end_ / kWritebackBytes * kWritebackBytes;
    end_ += sizeof(BlockHeader) + payload.size();
    to = end_ / kWritebackBytes * kWritebackBytes;
  }
  // The disk then works alongside us, and the closing fsync, which shows no progress, is short.
  if (from == to) return;
  sync_file_range(file_.get(), static_cast<off_t>(from), static_cast<off_t>(to - from),
                  SYNC_FILE_RANGE_WRITE);
}

void BlockWriter::WriteAt(uint64_t offset, std::string_view bytes) const {
  for (size_t done = 0; done < bytes.size();) {
    const ssize_t written =
        pwrite(file_.get(), &bytes[done], bytes.size() - done, static_cast<off_t>(offset + done));
    if (written < 0 && errno != EINTR) throw std::system_error(errno, std::generic_category());
    if (written > 0) done += static_cast<size_t>(written);
  }
}

BlockReader::BlockReader(const Descriptor& file) : file_(file), last_{.end = kFileHeaderBytes} {
  struct stat status {};
  if (fstat(file.get(), &status) != 0) throw DamagedFile("it cannot be read: " + ErrnoText());
  file_bytes_ = static_cast<Bytes>(status.st_size);
  if (!HasRestartMagic(file)) throw DamagedFile("it is not a Sherwood restart file");
  VersionField version = 0;
  ReadAt(kMagic.size(), sizeof version, &version);
  if (version != kVersion) {
    throw DamagedFile(fmt::format("it has format version {}, and this release reads {}",
                                  version.value(), kVersion));
  }
}

std::optional<Block> BlockReader::Next() {
  const MutexLock lock(mutex_);
  const uint64_t begin = last_.end;
  if (begin == file_bytes_) return std::nullopt;
  BlockHeader header{};
  ReadAt(begin, sizeof header, &header);
  if (header.length > kMaxBlockBytes) FailChecksum(begin);
  const uint64_t end = begin + sizeof header + header.length;
  if (end > file_bytes_) throw DamagedFile("it is truncated");
  last_ = {begin, end, last_.checksum, header.checksum};
  return last_;
}

std::string_view BlockReader::Read(const Block& block, std::string& buffer) const {
  const size_t length = block.end - block.begin - sizeof(BlockHeader);
  if (buffer.size() < length) buffer.resize(length);
  ReadAt(block.end - length, length, buffer.data());
  const std::string_view payload(buffer.data(), length);
  if (Checksum(payload, block.previous_checksum) != block.checksum) FailChecksum(block.begin);
  return payload;
}

void BlockReader::ReadAt(uint64_t offset, size_t bytes, void* to) const {
  for (size_t done = 0; done < bytes;) {
    const ssize_t got = pread(file_.get(), static_cast<char*>(to) + done, bytes - done,
                              static_cast<off_t>(offset + done));
    if (got < 0) throw DamagedFile("it cannot be read: " + ErrnoText());
    if (got == 0) throw DamagedFile("it is truncated");
    done += static_cast<size_t>(got);
  }
}

// A page that two blocks share is freed only by a hole that covers both.
void BlockEraser::Erase(const Block& block) {
  uint64_t begin = block.begin;
  uint64_t end = block.end;
  {
    const MutexLock lock(mutex_);
    const auto at = erased_.emplace(begin, end).first;
    if (at != erased_.begin() && std::prev(at)->second == begin) begin = std::prev(at)->first;
    if (const auto next = erased_.find(end); next != erased_.end()) end = next->second;
  }
  fallocate(file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(begin),
            static_cast<off_t>(end - begin));
}

}  // namespace sherwood::server
