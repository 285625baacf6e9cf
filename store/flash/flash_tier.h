#pragma once

#include <memory>
#include <optional>
#include <thread>
#include <vector>

#include "store/flash/flash_reader.h"
#include "store/flash/flash_writer.h"

namespace sherwood::store {

// What a warm restart needs to find the values that a clean stop left on flash.
struct FlashImage {
  struct Disk {
    uint64_t run = 0;  // as in its file's header
    size_t first_region = 0;
    size_t regions = 0;
  };

  uint64_t salt = 0;
  Bytes region_bytes = 0;
  Bytes unit_bytes = 0;
  uint64_t last_serial = 0;
  std::vector<Disk> disks;
  std::vector<SealedRegion> regions;  // oldest first
};

// A store's second tier. Values leave memory for a log of large regions on one or more disks, and
// each leaves a stub behind, with its key and all that commands need but the value. So only a
// command that reads the value goes to the disk, and nothing on the disk is trusted unless a stub
// points to it.
//
// Construct it before any traffic, then Restore if there is an image, then Start. Those calls, Stop
// and Save belong to one thread. The rest are thread-safe.
class FlashTier {
 public:
  // Throws UserError. Tests give `make_queue` to inject faults.
  FlashTier(Store& store, const FlashOptions& options, LogLine warn,
            IoQueueFactory make_queue = {});
  FlashTier(const FlashTier&) = delete;
  FlashTier& operator=(const FlashTier&) = delete;
  ~FlashTier();

  // Takes over the regions on each disk that nothing has written to since the image was saved.
  void Restore(const FlashImage& image);
  // Whether a saved stub may be restored.
  bool CanRestore(FlashLocation location) const;
  // Claims the files for this run, and starts the writer's thread.
  void Start();
  // In place of that thread, for tests. False if nothing was due.
  bool Work() { return writer_->Work(); }
  void Stop();
  // Call after Stop. It makes the files durable.
  FlashImage Save();

  // One for each worker.
  std::unique_ptr<FlashReader> NewReader();
  RoomGate& gate() { return flash_.gate; }

  Bytes min_value_bytes() const { return encodings_.min_flash_value_bytes; }
  void set_min_value_bytes(Bytes bytes);
  Seconds max_idle_seconds() const { return flash_.max_idle_seconds; }
  void set_max_idle_seconds(Seconds seconds) { flash_.max_idle_seconds = seconds; }

  // Brings the gauges up to date.
  FlashStats& Stats();
  const RegionTable& regions() const { return encodings_.regions; }
  // Its size, and how it reaches the disks.
  std::string Describe();

 private:
  void WriteHeaders();

  Store& store_;
  const StoreRewriter rewriter_;
  Encodings& encodings_;
  const LogLine warn_;
  const Bytes read_budget_bytes_;
  FlashContext flash_;
  const uint64_t run_;
  std::optional<FlashWriter> writer_;
  std::thread thread_;
};

}  // namespace sherwood::store
