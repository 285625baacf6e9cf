#include "store/flash/disk_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <filesystem>
#include <optional>
#include <thread>

#include "base/user_error.h"
#include "store/flash/extstore_file.h"
#include "store/flash/io_queue.h"

namespace sherwood::store {
namespace {

constexpr mode_t kFileMode = 0600;
constexpr std::array<char, 16> kMagic = {"SHERWOOD FLASH\n"};
constexpr uint64_t kFormatVersion = 1;

struct StoredHeader {
  std::array<char, 16> magic = kMagic;
  uint64_t version = kFormatVersion;
  DiskFile::Header fields;
};

[[noreturn]] void RefuseFile(const std::string& path, const std::string& cause) {
  throw UserError(fmt::format("-o ext_path={}: {}", path, cause));
}

[[noreturn]] void FailToOpen(const std::string& path) {
  if (errno == EACCES || errno == EPERM || errno == EISDIR || errno == ENAMETOOLONG) {
    RefuseFile(path, ErrnoText() + "; name a file that this user can write");
  }
  throw DiskUnavailable(ErrnoText());
}

// The header if the file is ours, and nullopt if it may become so.
std::optional<DiskFile::Header> Identify(const Descriptor& file, const std::string& path) {
  struct stat status {};
  if (fstat(file.get(), &status) != 0) throw DiskUnavailable(ErrnoText());
  if (!S_ISREG(status.st_mode)) RefuseFile(path, "it is not a regular file; name one");
  // Reading ahead would make reserved space look like data.
  posix_fadvise(file.get(), 0, 0, POSIX_FADV_RANDOM);
  StoredHeader stored{.magic = {}};
  if (pread(file.get(), &stored, sizeof stored, 0) < 0) throw DiskUnavailable(ErrnoText());
  if (stored.magic == kMagic)
    return stored.version == kFormatVersion ? stored.fields : DiskFile::Header();
  if (IsExtstoreFileOrBlank(file.get())) return std::nullopt;
  RefuseFile(path,
             "the file holds data that is neither Sherwood's nor extstore's; remove it, or name "
             "another");
}

}  // namespace

DiskFile::DiskFile(const FlashFile& file)
    : file_(open(file.path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOCTTY, kFileMode)) {
  if (!file_) FailToOpen(file.path);
  Lock(file.path);
  const std::optional<Header> found = Identify(file_, file.path);
  header_ = found.value_or(Header());
  fchmod(fd(), kFileMode);  // which fails if the file is another user's
  // The header comes first, so that a start that dies here leaves a file that the next one knows.
  if (!found && (ftruncate(fd(), 0) != 0 || !WriteHeader({}))) throw DiskUnavailable(ErrnoText());
  Reserve(file.bytes);
  TryDirectIo();
}

void DiskFile::Check(const FlashFile& file) try {
  const Descriptor existing(open(file.path.c_str(), O_RDWR | O_CLOEXEC | O_NOCTTY));
  if (existing) {
    Identify(existing, file.path);
  } else if (errno != ENOENT ||
             access((std::filesystem::path(file.path).parent_path() / ".").c_str(), W_OK) != 0) {
    FailToOpen(file.path);
  }
} catch (const DiskUnavailable& error) {
  RefuseFile(file.path, fmt::format("{}; the server would start without this disk", error.what()));
}

// extstore takes a record lock, and tools take flock. A predecessor may just be ending.
void DiskFile::Lock(const std::string& path) const {
  constexpr int kTries = 20;
  const struct flock whole_file { .l_type = F_WRLCK, .l_whence = SEEK_SET };
  for (int tries = 1;
       flock(fd(), LOCK_EX | LOCK_NB) != 0 || fcntl(fd(), F_OFD_SETLK, &whole_file) != 0; ++tries) {
    if (errno != EWOULDBLOCK && errno != EACCES) return;  // the file system has no locks
    if (tries == kTries) RefuseFile(path, "it is in use; give each server and each disk its own");
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
}

// It asks how much is free, since a reservation that fails would fill the disk on its way.
void DiskFile::Reserve(Bytes wanted_bytes) {
  struct stat status {};
  struct statvfs disk {};
  if (fstat(fd(), &status) != 0 || fstatvfs(fd(), &disk) != 0) throw DiskUnavailable(ErrnoText());
  constexpr Bytes kStatBlockBytes = 512;
  const Bytes held = status.st_blocks * kStatBlockBytes;
  const Bytes free = disk.f_bavail * disk.f_frsize;
  const bool fits = wanted_bytes <= held + free || disk.f_blocks == 0;
  bytes_ = fits ? wanted_bytes : std::max(held, (held + free) / 10 * 9) / kMiB * kMiB;
  if (bytes_ < FlashOptions::kMinFileBytes) throw DiskUnavailable(ErrnoText(ENOSPC));
  const auto size = static_cast<off_t>(bytes_);
  if (ftruncate(fd(), size) != 0 || (fallocate(fd(), 0, 0, size) != 0 && errno != EOPNOTSUPP))
    throw DiskUnavailable(ErrnoText());
}

void DiskFile::TryDirectIo() {
  constexpr Bytes kSectorBytes = 512;
  const int flags = fcntl(fd(), F_GETFL);
  const std::shared_ptr<char> block = AllocateAligned(kDiskBlockBytes);
  const auto can_read = [&](Bytes offset, Bytes bytes) {
    return pread(fd(), block.get() + offset, bytes, static_cast<off_t>(offset)) ==
           static_cast<ssize_t>(bytes);
  };
  is_direct_ = fcntl(fd(), F_SETFL, flags | O_DIRECT) == 0 && can_read(0, kDiskBlockBytes);
  if (is_direct_ && can_read(kSectorBytes, kSectorBytes)) read_unit_bytes_ = kSectorBytes;
  if (!is_direct_) fcntl(fd(), F_SETFL, flags);
}

bool DiskFile::WriteHeader(const Header& header) const {
  const std::shared_ptr<char> block = AllocateAligned(kDiskBlockBytes);
  const StoredHeader stored{.fields = header};
  std::memset(block.get(), 0, kDiskBlockBytes);
  std::memcpy(block.get(), &stored, sizeof stored);
  errno = ENOSPC;  // for a write that falls short
  return pwrite(fd(), block.get(), kDiskBlockBytes, 0) == kDiskBlockBytes && Sync();
}

bool DiskFile::WasRemoved() const {
  struct stat status {};
  return fstat(fd(), &status) != 0 || status.st_nlink == 0;
}

}  // namespace sherwood::store
