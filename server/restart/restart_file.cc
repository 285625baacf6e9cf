#include "server/restart/restart_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <glog/logging.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <thread>
#include <utility>

#include "server/process/start_failure.h"
#include "server/restart/block_file.h"
#include "server/restart/parallel.h"

namespace sherwood::server {
namespace {

using namespace std::chrono_literals;

constexpr mode_t kOwnerOnly = 0600;
constexpr int kMaxLinks = 40;

// We remove and replace the file, which must happen to a link's target and not to the link.
std::string FollowLinks(std::filesystem::path path) {
  std::error_code error;
  for (int i = 0; i < kMaxLinks && std::filesystem::is_symlink(path, error); ++i) {
    path = path.parent_path() / std::filesystem::read_symlink(path, error);
  }
  return path;
}

std::string DirectoryOf(const std::string& path) {
  return std::filesystem::absolute(path).parent_path();
}

bool Exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

// Whether the file takes memory, and has no name left under which someone could want it whole.
bool IsUnlinkedOnRamDisk(const Descriptor& file) {
  struct statfs system {};
  struct stat status {};
  return fstatfs(file.get(), &system) == 0 && system.f_type == TMPFS_MAGIC &&
         fstat(file.get(), &status) == 0 && status.st_nlink == 0;
}

// Each thread holds buffers and a copy of an item, which together must stay small beside -m.
size_t ThreadsFor(const CacheState& cache) {
  const Bytes bytes_per_thread = 16 * std::max(cache.max_item_bytes, kMiB);
  return std::clamp<size_t>(cache.store.limit_bytes() / bytes_per_thread, 1, UsableCores());
}

void Check(bool succeeded) {
  if (!succeeded) throw std::system_error(errno, std::generic_category());
}

}  // namespace

RestartFile::RestartFile(const std::string& path, ProgressListener on_progress)
    : path_(FollowLinks(path)), temp_path_(path_ + ".tmp"), on_progress_(std::move(on_progress)) {
  struct stat status {};
  if (lstat(path_.c_str(), &status) == 0 && !S_ISREG(status.st_mode)) {
    Fail("it is not a regular file; name one");
  }
  if (access(DirectoryOf(path_).c_str(), W_OK | X_OK) != 0) {
    Fail(fmt::format("cannot write in its directory: {}; choose one that this user can write",
                     ErrnoText()));
  }
  Lock();
  unlink(temp_path_.c_str());  // from a crash during a save
}

// The lock is on a separate file that is never removed. If it were removed and created again, two
// daemons could each lock a different inode.
void RestartFile::Lock() {
  const std::string path = path_ + ".lock";
  lock_ = Descriptor(open(path.c_str(), O_RDONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, kOwnerOnly));
  if (!lock_) Fail(fmt::format("cannot open {}: {}; give it to this user", path, ErrnoText()));

  // Wait for a predecessor that has just been told to stop, and for as long as it is saving.
  constexpr auto kPause = 50ms;
  constexpr auto kGrace = 1s;
  uintmax_t saved_bytes = 0;
  for (auto waited = 0ms; flock(lock_.get(), LOCK_EX | LOCK_NB) != 0; waited += kPause) {
    if (errno != EWOULDBLOCK) Fail(fmt::format("cannot lock {}: {}", path, ErrnoText()));
    std::error_code not_saving;
    if (const uintmax_t bytes = std::filesystem::file_size(temp_path_, not_saving); !not_saving) {
      waited = 0ms;
      if (std::exchange(saved_bytes, bytes) != bytes) on_progress_();
    }
    if (waited >= kGrace) Fail("another running server uses it; give each server its own file");
    std::this_thread::sleep_for(kPause);
  }
}

void RestartFile::Consume(const CacheState& cache) {
  // Only freeing the file while it is read needs the right to write.
  Descriptor file(open(path_.c_str(), O_RDWR | O_CLOEXEC));
  if (!file) file = Descriptor(open(path_.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) {
    if (errno != ENOENT) Fail(fmt::format("cannot read it: {}; give it to this user", ErrnoText()));
    LOG(INFO) << "starting cold: " << path_
              << " does not exist, as on a first start or after a crash";
    return;
  }
  if (!HasRestartMagic(file)) {
    LOG(WARNING) << "starting cold: " << path_ << " is not a Sherwood restart file"
                 << (Exists(path_ + ".meta") ? " but memcached's" : "")
                 << "; the next clean stop replaces it";
    return;
  }
  if (unlink(path_.c_str()) != 0) {
    Fail(fmt::format(
        "cannot remove it: {}; a later start would bring back old values from it, so remove it or "
        "give it to this user",
        ErrnoText()));
  }
  SyncDirectory();

  try {
    const uint64_t saved = ReadCacheImage(file, cache,
                                          {.threads = ThreadsFor(cache),
                                           .on_progress = on_progress_,
                                           .erase_as_read = IsUnlinkedOnRamDisk(file)});
    LOG(INFO) << "restored " << cache.store.Stats().items << " of " << saved << " items from "
              << path_;
  } catch (const DamagedFile& damage) {
    LOG(WARNING) << "starting cold: " << path_ << ": " << damage.what();
  } catch (const UserError& error) {
    LOG(WARNING) << "starting cold: " << path_ << ": " << error.what();
  }
}

bool RestartFile::Save(const CacheState& cache) {
  // Any file at the path is foreign, and may fill a RAM disk, so remove it first. If it was
  // memcached's, remove its .meta file too, or memcached would later trust our file.
  if (unlink(path_.c_str()) == 0) unlink((path_ + ".meta").c_str());
  try {
    const Descriptor temp_file(
        open(temp_path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, kOwnerOnly));
    Check(static_cast<bool>(temp_file));
    const uint64_t items = WriteCacheImage(
        cache, temp_file, {.threads = ThreadsFor(cache), .on_progress = on_progress_});
    Check(fsync(temp_file.get()) == 0 && std::rename(temp_path_.c_str(), path_.c_str()) == 0);
    SyncDirectory();
    LOG(INFO) << "saved " << items << " items to " << path_;
    return true;
  } catch (const std::system_error& error) {
    unlink(temp_path_.c_str());
    LOG(ERROR) << "cannot save the cache to " << path_ << ": " << error.code().message()
               << "; the next start will be cold. The file needs about as much room as -m";
    return false;
  }
}

// Without this, a power cut could undo the removal.
void RestartFile::SyncDirectory() const {
  const Descriptor directory(open(DirectoryOf(path_).c_str(), O_RDONLY | O_CLOEXEC));
  if (directory) fsync(directory.get());
}

void RestartFile::Fail(const std::string& cause) const {
  throw StartFailure(EX_CANTCREAT, fmt::format("-e {}: {}", path_, cause));
}

}  // namespace sherwood::server
