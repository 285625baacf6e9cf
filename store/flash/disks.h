#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/instant.h"
#include "base/log_line.h"
#include "base/mutex.h"
#include "store/flash/disk_file.h"
#include "store/flash/flash_stats.h"
#include "store/flash/io_queue.h"

namespace sherwood::store {

// The files of the flash tier as one row of regions, and how each is doing. Thread-safe.
class Disks {
 public:
  // An operation that takes this long is slow. A read that does is given up, and is a miss.
  static constexpr Duration kPatience{2};

  struct Disk {
    std::string path;
    std::optional<DiskFile> file;  // unset if it was unavailable at the start
    size_t first_region = 0;
    size_t regions = 0;
    // Reads that were given up and have still not finished. While there are any, it gets no more.
    std::atomic<int> overdue_reads{0};

    // After a failed write, it gets none until then. The pause doubles with each failure.
    Instant retry_at{};
    Duration pause{0};
    bool was_removed = false;
    Instant logged_at{};
  };

  // Throws UserError.
  Disks(const FlashOptions& options, FlashStats& stats, LogLine warn);

  Bytes region_bytes() const { return region_bytes_; }
  size_t regions() const { return regions_; }
  const std::deque<Disk>& all() const { return disks_; }
  Disk& DiskOf(size_t region);
  bool are_all_direct() const;

  // A read is widened to whole blocks, so the bytes asked for start at LeadingBytes.
  std::unique_ptr<IoRequest> MakeRead(size_t region, Bytes offset, size_t bytes);
  Bytes LeadingBytes(size_t region, Bytes offset) {
    return offset % DiskOf(region).file->read_unit_bytes();
  }
  std::unique_ptr<IoRequest> MakeWrite(size_t region, Bytes offset, size_t bytes,
                                       std::shared_ptr<char> buffer);

  // These count and log. The first returns whether the request succeeded.
  bool NoteOutcome(size_t region, const IoRequest& request);
  void NoteSlow(size_t region);
  void NoteBadChecksum(size_t region);
  void NoteRemovedFiles();

  bool TakesWrites(size_t region);
  bool AnyTakesWrites();
  size_t CountDown();

 private:
  void Open(const FlashFile& file);
  bool TakesWrites(const Disk& disk) const REQUIRES(mutex_);
  // At most one line in ten seconds for each disk.
  void Warn(Disk& disk, std::string_view text) REQUIRES(mutex_);

  FlashStats& stats_;
  const LogLine warn_;
  std::deque<Disk> disks_;
  Bytes region_bytes_ = 0;
  size_t regions_ = 0;
  mutable Mutex mutex_;  // guards the last four fields of each Disk
};

}  // namespace sherwood::store
