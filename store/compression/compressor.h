#pragma once

#include <vector>

#include "store/compression/dictionary_trainer.h"
#include "store/encoding/value_copy.h"

namespace sherwood::store {

// Compresses a store's items as they cool, each with its partition's dictionary. It holds a lock
// only to copy a value out and to put the result in. It reads no clock, and one thread runs it.
//
// New items come to it through the shards' cooling queues. It scans the whole store only for what
// those cannot show: items older than their partition's first dictionary, those that a full queue
// turned away, and those whose dictionary was withdrawn.
class Compressor {
 public:
  // An item has cooled once nobody has read it for this many epochs: as many seconds, or less while
  // the cache takes in new items.
  static constexpr uint32_t kCoolingEpochs = 4;

  explicit Compressor(Store& store);

  // Does a slice of what is due. Returns how long to wait until the next call.
  Duration Work(bool is_on_by_default, Effort effort, Instant now);

 private:
  // These two return whether they found anything to do.
  bool TakeCooled(Shard& shard);
  bool ScanSome();
  // Whether the scan must rewrite the item.
  bool NeedsRewrite(Shard& shard, const Item& item) REQUIRES(shard.mutex());
  // Gives the item its partition's current dictionary, or else its plain form.
  void Rewrite(Shard& shard, const QueuedItem& version);

  StoreRewriter store_;
  Encodings& encodings_;
  Encoder encoder_;
  DictionaryTrainer trainer_;
  ValueCopy value_;
  Effort effort_ = Effort::kThorough;
  std::vector<QueuedItem> batch_;
  size_t next_shard_ = 0;
  Tick last_tick_ = 0;
  Instant ticked_at_{};

  Instant next_review_{};
  uint64_t withdrawals_seen_ = 0;
  std::optional<ScanCursor> scan_;
};

}  // namespace sherwood::store
