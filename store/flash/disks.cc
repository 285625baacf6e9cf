#include "store/flash/disks.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "base/formatting.h"

namespace sherwood::store {
namespace {

constexpr Bytes kMinRegionBytes = kMiB;
constexpr Bytes kMaxRegionBytes = 32 * kMiB;

// At least 64 regions where the largest item allows, as one or two are always empty.
Bytes ChooseRegionBytes(Bytes total_bytes, Bytes smallest_file_bytes, Bytes max_item_bytes) {
  const Bytes wanted = std::max(std::bit_floor(total_bytes / 64),
                                std::bit_ceil(max_item_bytes + 4 * kDiskBlockBytes));
  const Bytes most = std::bit_floor(std::min(total_bytes / 8, smallest_file_bytes / 2));
  return std::clamp(std::min(wanted, most), kMinRegionBytes, kMaxRegionBytes);
}

}  // namespace

Disks::Disks(const FlashOptions& options, FlashStats& stats, LogLine warn)
    : stats_(stats), warn_(std::move(warn)) {
  Bytes total_bytes = 0;
  Bytes smallest_bytes = kUnlimited;
  Bytes former_region_bytes = 0;
  for (const FlashFile& each : options.files) {
    Open(each);
    const std::optional<DiskFile>& file = disks_.back().file;
    if (!file) continue;
    total_bytes += file->bytes();
    smallest_bytes = std::min(smallest_bytes, file->bytes());
    if (former_region_bytes == 0) former_region_bytes = file->header().region_bytes;
  }
  const bool keeps_layout =
      options.keeps_layout && std::has_single_bit(former_region_bytes) &&
      former_region_bytes >= kMinRegionBytes &&
      former_region_bytes <= std::min({kMaxRegionBytes, total_bytes / 8, smallest_bytes});
  region_bytes_ = keeps_layout
                      ? former_region_bytes
                      : ChooseRegionBytes(total_bytes, smallest_bytes, options.max_item_bytes);
  for (Disk& disk : disks_) {
    disk.first_region = regions_;
    disk.regions = disk.file ? disk.file->bytes() / region_bytes_ : 0;
    regions_ += disk.regions;
  }
}

void Disks::Open(const FlashFile& file) {
  Disk& disk = disks_.emplace_back();
  disk.path = file.path;
  try {
    if (disk.file.emplace(file).bytes() == file.bytes) return;
    warn_(fmt::format("flash {}: the disk has no room for {}, so the file takes {}", file.path,
                      DescribeBytes(file.bytes), DescribeBytes(disk.file->bytes())));
  } catch (const DiskUnavailable& error) {
    warn_(fmt::format("flash {}: {}; serving without this disk until the next start", file.path,
                      error.what()));
  }
}

Disks::Disk& Disks::DiskOf(size_t region) {
  return *std::ranges::find_if(
      disks_, [region](const Disk& disk) { return region < disk.first_region + disk.regions; });
}

bool Disks::are_all_direct() const {
  return std::ranges::all_of(disks_,
                             [](const Disk& disk) { return !disk.file || disk.file->is_direct(); });
}

std::unique_ptr<IoRequest> Disks::MakeRead(size_t region, Bytes offset, size_t bytes) {
  const Bytes unit = DiskOf(region).file->read_unit_bytes();
  const Bytes widened = RoundUp(offset % unit + bytes, unit);
  std::unique_ptr<IoRequest> request =
      MakeWrite(region, offset / unit * unit, widened, AllocateAligned(widened, unit));
  request->is_write = false;
  return request;
}

std::unique_ptr<IoRequest> Disks::MakeWrite(size_t region, Bytes offset, size_t bytes,
                                            std::shared_ptr<char> buffer) {
  const Disk& disk = DiskOf(region);
  return std::make_unique<IoRequest>(
      IoRequest{.fd = disk.file->fd(),
                .is_direct = disk.file->is_direct(),
                .is_write = true,
                .offset = (region - disk.first_region) * region_bytes_ + offset,
                .bytes = bytes,
                .buffer = std::move(buffer)});
}

bool Disks::NoteOutcome(size_t region, const IoRequest& request) {
  if (request.succeeded() && !request.is_write) return true;
  Disk& disk = DiskOf(region);
  const MutexLock lock(mutex_);
  if (request.succeeded()) {
    if (std::exchange(disk.pause, Duration(0)) > Duration(0))
      warn_(fmt::format("flash {}: writes succeed again", disk.path));
    return true;
  }
  const std::string cause = request.result < 0 ? ErrnoText(static_cast<int>(-request.result))
                                               : "it ended before all bytes had moved";
  ++(request.is_write ? stats_.write_errors : stats_.read_errors);
  if (request.is_write) {
    disk.pause = std::clamp(2 * disk.pause, Duration(0.25), Duration(60));
    disk.retry_at = After(Instant::clock::now(), disk.pause);
    Warn(disk, fmt::format("a write failed: {}; the disk gets no new values for a while", cause));
  } else {
    Warn(disk, fmt::format("a read failed: {}; such reads are misses", cause));
  }
  return false;
}

void Disks::NoteSlow(size_t region) {
  ++stats_.slow_operations;
  const MutexLock lock(mutex_);
  Warn(DiskOf(region), fmt::format("the disk has not answered for {} s; reads that take so long "
                                   "are misses, and memory goes on serving",
                                   kPatience.count()));
}

void Disks::NoteBadChecksum(size_t region) {
  ++stats_.bad_checksums;
  const MutexLock lock(mutex_);
  Warn(DiskOf(region), "a record is damaged; such reads are misses. Check the disk");
}

void Disks::NoteRemovedFiles() {
  for (Disk& disk : disks_) {
    if (!disk.file || !disk.file->WasRemoved()) continue;
    const MutexLock lock(mutex_);
    if (std::exchange(disk.was_removed, true)) continue;
    warn_(
        fmt::format("flash {}: the file is gone; its values are served while that is possible, "
                    "and it gets no more until the next start",
                    disk.path));
  }
}

bool Disks::TakesWrites(const Disk& disk) const {
  return disk.file && !disk.was_removed &&
         (disk.pause == Duration(0) || disk.retry_at <= Instant::clock::now());
}

bool Disks::TakesWrites(size_t region) {
  const MutexLock lock(mutex_);
  return TakesWrites(DiskOf(region));
}

bool Disks::AnyTakesWrites() {
  const MutexLock lock(mutex_);
  return std::ranges::any_of(
      disks_, [this](const Disk& disk) NO_LOCK_ANALYSIS { return TakesWrites(disk); });
}

size_t Disks::CountDown() {
  const MutexLock lock(mutex_);
  return std::ranges::count_if(disks_, [](const Disk& disk) {
    return !disk.file || disk.was_removed || disk.pause > Duration(0) || disk.overdue_reads > 0;
  });
}

void Disks::Warn(Disk& disk, std::string_view text) {
  const Instant now = Instant::clock::now();
  if (disk.logged_at != Instant() && now - disk.logged_at < std::chrono::seconds(10)) return;
  disk.logged_at = now;
  warn_(fmt::format("flash {}: {}", disk.path, text));
}

}  // namespace sherwood::store
