#pragma once

#include <string>

#include "store/encoding/value_copy.h"
#include "store/flash/reclaimer.h"

namespace sherwood::store {

// Moves values from memory to flash, ahead of need. It takes them in the order that they were
// stored, with a second chance for those that were read. One thread runs it.
class FlashWriter {
 public:
  FlashWriter(FlashContext& flash, Store& store);

  // Does a batch of what is due. False if there was nothing.
  bool Work();
  // How long the thread may sleep after Work found nothing.
  Duration pause() const { return Duration(is_filling_ ? 0.005 : 0.1); }
  // Writes out all that is pending, and seals the open region.
  void Finish() { log_.Seal(); }

  RegionList& regions() { return regions_; }

 private:
  // What has to be written. Its value is in `value_`.
  struct Spill {
    std::string key;
    PartitionId partition = kDefaultPartition;
    LogWriter::Record record;
  };
  enum class Step : uint8_t { kNothingDue, kSettled, kNeedsWrite };

  // Each second: the budget, the disks' health, and caps that were lowered.
  void Review(Instant now);
  // Moves values for a room that is short, or else the idle ones. False if there were none.
  bool MoveSome(RoomId room, bool only_idle);
  bool IsIdle(const QueuedItem& entry) const;
  // Deals with the room's next entry in this shard.
  Step TakeNext(Shard& shard, RoomId room, bool only_idle);
  // Whether the item was used since the last look. It clears the mark.
  static bool TakeUse(Shard& shard, Item& item) REQUIRES(shard.mutex());
  void Write();
  void KeepBelowCap(PartitionId partition, Bytes added_bytes);
  bool MakeRoomInLog(std::string_view key, size_t value_bytes);

  FlashContext& flash_;
  StoreRewriter store_;
  Encodings& encodings_;
  RegionList regions_;
  LogWriter log_;
  Reclaimer reclaimer_;
  ValueCopy value_;
  Spill spill_;
  size_t next_shard_ = 0;
  size_t second_chances_in_a_row_ = 0;
  Bytes freed_without_write_ = 0;
  Instant reviewed_at_{};
  Tick last_tick_ = 0;
  bool has_few_values_ = false;  // memory is full, and mostly of what cannot go to flash
  bool is_filling_ = false;      // that, and stores go on
};

}  // namespace sherwood::store
