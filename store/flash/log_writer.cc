#include "store/flash/log_writer.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "store/flash/record.h"

namespace sherwood::store {

bool LogWriter::Open() {
  region_ = regions_.Open();
  cursor_ = kDiskBlockBytes;  // where the first region of a file has its header
  directory_.clear();
  has_failed_ = false;
  return region_.has_value();
}

void LogWriter::Seal() {
  if (!region_) return;
  SealedRegion sealed{.region = *region_, .serial = table_.serial(*region_)};
  if (!has_failed_) {
    char* const record = Reserve(table_.RecordBytes(directory_.size()));
    sealed.directory_offset = cursor_;
    sealed.directory_bytes =
        directory_.copy(record + RegionTable::kChecksumBytes, directory_.size());
    flash_.budget.Spend(table_.RecordBytes(directory_.size()));
    Advance("", record, directory_.size());
  }
  Flush();
  if (has_failed_) sealed.directory_offset = 0;
  regions_.Seal(sealed);
  region_.reset();
}

// The record and the directory may each start a batch, which starts a block.
bool LogWriter::HasRoomFor(std::string_view key, size_t value_bytes) const {
  if (!region_ || has_failed_ || !flash_.disks.TakesWrites(*region_)) return false;
  const Bytes record_end =
      RoundUp(cursor_, kDiskBlockBytes) + RoundUp(table_.RecordBytes(value_bytes), kDiskBlockBytes);
  return record_end + table_.RecordBytes(directory_.size() + 1 + key.size()) <=
         table_.region_bytes();
}

void LogWriter::Append(std::string_view key, Record record,
                       const std::function<bool(char*)>& fill) {
  const size_t value_bytes = record.location.value_bytes;
  char* const place = Reserve(table_.RecordBytes(value_bytes));
  if (!fill(place + RegionTable::kChecksumBytes)) return;
  record.location.address = table_.AddressOf(*region_, cursor_);
  filling_.records.push_back(record);
  directory_ += static_cast<char>(key.size());
  directory_ += key;
  pending_bytes_ += table_.RecordBytes(value_bytes);
  flash_.budget.Spend(table_.RecordBytes(value_bytes));
  Advance(key, place, value_bytes);
}

char* LogWriter::Reserve(Bytes record_bytes) {
  if (filling_.buffer && cursor_ - filling_.offset + record_bytes > filling_.capacity) Submit();
  if (!filling_.buffer) {
    filling_.offset = cursor_;
    filling_.capacity = RoundUp(std::max(record_bytes, flash_.gate.batch_bytes()), kDiskBlockBytes);
    filling_.buffer = AllocateAligned(filling_.capacity);
  }
  return filling_.buffer.get() + (cursor_ - filling_.offset);
}

void LogWriter::Advance(std::string_view key, char* record, size_t value_bytes) {
  SealRecord({flash_.salt, table_.IdOf(table_.AddressOf(*region_, cursor_)), key}, record,
             value_bytes);
  const Bytes record_bytes = table_.RecordBytes(value_bytes);
  std::fill(record + RegionTable::kChecksumBytes + value_bytes, record + record_bytes, 0);
  cursor_ += record_bytes;
}

// One batch fills while the one before is written.
void LogWriter::Submit() {
  Batch batch = std::exchange(filling_, {});
  const Bytes used = cursor_ - batch.offset;
  if (!batch.buffer || used == 0) return;
  const Bytes padded = RoundUp(used, kDiskBlockBytes);
  std::memset(batch.buffer.get() + used, 0, padded - used);
  flash_.budget.Spend(padded - used);
  cursor_ = batch.offset + padded;
  io_.Start(*region_,
            flash_.disks.MakeWrite(*region_, batch.offset, padded, std::move(batch.buffer)));
  in_flight_.push_back(std::move(batch));
  if (in_flight_.size() > 1) FinishOldest();
}

void LogWriter::Flush() {
  Submit();
  while (!in_flight_.empty()) FinishOldest();
}

void LogWriter::FinishOldest() {
  const bool is_written = io_.Finish() != nullptr;
  has_failed_ |= !is_written;
  Bytes bytes = 0;
  for (const Record& record : in_flight_.front().records) {
    Commit(record, is_written);
    bytes += table_.RecordBytes(record.location.value_bytes);
  }
  in_flight_.pop_front();
  pending_bytes_ -= bytes;
  flash_.gate.Review(is_written ? bytes : 0);
}

void LogWriter::Commit(const Record& record, bool is_written) {
  flash_.stats.objects_written += is_written ? 1 : 0;
  Shard& shard = store_.shards().For(record.hash);
  const ShardLock lock(shard);
  const Item* const item = shard.FindVersion(record.hash, record.sequence);
  if (item == nullptr) return;
  if (is_written) {
    EncodedCounts& counts = shard.order().partition(item->partition()).encoded();
    counts.flash_writes.Add();
    counts.flash_written_bytes.Add(table_.RecordBytes(record.location.value_bytes));
  }
  // A value that was being moved may have come back to memory meanwhile.
  if (item->is_stub() != record.is_rewrite) return;
  if (is_written && MakeStub(shard, record.hash, *item, record.location)) {
    flash_.stats.rewrites += record.is_rewrite ? 1 : 0;
  } else if (const Item* const left = shard.FindVersion(record.hash, record.sequence)) {
    shard.queues().AddToSpill(record.hash, *left,
                              is_written ? table_.IdOf(record.location.address) : 0);
  }
}

bool LogWriter::MakeStub(Shard& shard, uint64_t hash, const Item& item, FlashLocation location) {
  if (shard.Rewrite(hash, item, {.form = Form::kStub, .location = location}) == nullptr)
    return false;
  shard.evictor().Compact();
  return true;
}

}  // namespace sherwood::store
