#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "store/flash/blocking_io.h"
#include "store/flash/region_list.h"
#include "store/store_rewriter.h"

namespace sherwood::store {

// Appends records to the open region, in batches. Once a batch is on the disk, its items become
// stubs that point to it; until then they stay as they are. The flash writer's.
class LogWriter {
 public:
  struct Record {
    uint64_t hash = 0;
    uint64_t sequence = 0;
    FlashLocation location;  // Append fills in the address
    // True if the item is a stub already, and its value moves from another region.
    bool is_rewrite = false;
  };

  LogWriter(FlashContext& flash, StoreRewriter& store, RegionList& regions)
      : flash_(flash),
        store_(store),
        table_(store.encodings().regions),
        regions_(regions),
        io_(flash) {}

  static size_t MaxValueBytes(Bytes region_bytes) { return region_bytes - 3 * kDiskBlockBytes; }

  std::optional<size_t> open_region() const { return region_; }
  std::string_view open_directory() const { return directory_; }
  // False if no disk that takes writes has a free region.
  bool Open();
  void Seal();

  bool HasRoomFor(std::string_view key, size_t value_bytes) const;
  // Needs that room. `fill` writes the value, or returns false to append nothing.
  void Append(std::string_view key, Record record, const std::function<bool(char*)>& fill);
  // Returns once all that was appended has been written, or has failed.
  void Flush();
  // The records that were appended and are not yet on the disk.
  Bytes pending_bytes() const { return pending_bytes_; }

  // Makes an item a stub. False if that found no memory.
  static bool MakeStub(Shard& shard, uint64_t hash, const Item& item, FlashLocation location)
      REQUIRES(shard.mutex());

 private:
  struct Batch {
    Bytes offset = 0;
    std::shared_ptr<char> buffer;
    size_t capacity = 0;
    std::vector<Record> records;
  };

  // Returns the place of the next record, in a batch that has room for it.
  char* Reserve(Bytes record_bytes);
  void Advance(std::string_view key, char* record, size_t value_bytes);
  void Submit();
  void FinishOldest();
  void Commit(const Record& record, bool is_written);

  FlashContext& flash_;
  StoreRewriter& store_;
  RegionTable& table_;
  RegionList& regions_;
  BlockingIo io_;

  std::optional<size_t> region_;
  Bytes cursor_ = 0;
  std::string directory_;
  bool has_failed_ = false;
  Batch filling_;
  std::deque<Batch> in_flight_;
  Bytes pending_bytes_ = 0;
};

}  // namespace sherwood::store
