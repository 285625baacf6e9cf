#include "store/flash/flash_writer.h"

#include <algorithm>
#include <utility>

#include "base/background_yield.h"

namespace sherwood::store {

FlashWriter::FlashWriter(FlashContext& flash, Store& store)
    : flash_(flash),
      store_(store),
      encodings_(store_.encodings()),
      regions_(flash, encodings_.regions),
      log_(flash, store_, regions_),
      reclaimer_(flash, store_, regions_, log_),
      value_(encodings_.dictionaries) {}

bool FlashWriter::Work() {
  constexpr int kMaxSteps = 4096;
  Review(Instant::clock::now());
  if (encodings_.regions.stub_bytes() > RegionTable::MaxStubBytes(store_.store().limit_bytes()) &&
      reclaimer_.DropOldestRegion()) {
    return true;
  }
  const bool is_short = flash_.gate.Shortfall() >= flash_.gate.batch_bytes() / 2;
  const size_t shards = store_.shards().size();
  size_t idle_shards = 0;
  int steps = 0;
  for (; steps < kMaxSteps && idle_shards < shards && !flash_.stops; ++steps) {
    const bool only_idle = !is_short || flash_.gate.Shortfall() <= log_.pending_bytes();
    if (only_idle && (flash_.max_idle_seconds == 0 || !encodings_.flash_is_writable)) break;
    const Step step = TakeNext(store_.shards()[next_shard_++ % shards], only_idle);
    idle_shards = step == Step::kNothingDue ? idle_shards + 1 : 0;
    if (step == Step::kNeedsWrite) Write();
    if (freed_without_write_ >= flash_.gate.batch_bytes())
      flash_.gate.Review(std::exchange(freed_without_write_, 0));
    if (steps % 32 == 31) YieldToWorkers();
  }
  if (steps < kMaxSteps) log_.Flush();
  flash_.gate.Review(std::exchange(freed_without_write_, 0));
  // Under -M, a cache that is quite full has no room even for stubs.
  const bool is_stuck = !store_.store().evicts() && store_.arenas().usable_free_pages() == 0;
  return static_cast<size_t>(steps) > idle_shards && !is_stuck;
}

void FlashWriter::Review(Instant now) {
  encodings_.flash_is_writable = flash_.disks.AnyTakesWrites();
  if (now - reviewed_at_ < std::chrono::seconds(1)) return;
  reviewed_at_ = now;
  flash_.budget.Refill(now);
  flash_.disks.NoteRemovedFiles();
  if (encodings_.regions.stubs() == 0) return;
  for (const PartitionId id : store_.Partitions()) KeepBelowCap(id, 0);
}

FlashWriter::Step FlashWriter::TakeNext(Shard& shard, bool only_idle) {
  const ShardLock lock(shard);
  ItemQueue& queue = shard.queues().spill();
  if (queue.empty()) return Step::kNothingDue;
  const Seconds waited = store_.clock().SecondsSince(queue.front().stamp, store_.clock().now());
  if (only_idle && waited < flash_.max_idle_seconds) return Step::kNothingDue;
  const QueuedItem entry = queue.Pop();
  Item* const item = shard.FindVersion(entry.hash, entry.sequence);
  if (item == nullptr || item->is_stub() ||
      !encodings_.Spills(item->partition(), item->value_bytes())) {
    return Step::kSettled;
  }
  // The limit ends the search when readers mark the items as fast as it goes round.
  if (TakeUse(shard, *item) && (only_idle || ++second_chances_in_a_row_ <= 1024)) {
    shard.queues().AddToSpill(entry.hash, *item, entry.flash_copy);
    return Step::kSettled;
  }
  second_chances_in_a_row_ = 0;
  flash_.resident_seconds.store(waited, std::memory_order_relaxed);

  const bool was_fetched = (item->usage() & AccessBits::kFetched) != 0;
  FlashLocation location{.address = RegionTable::AddressOf(entry.flash_copy),
                         .value_bytes = entry.value_bytes,
                         .was_fetched = was_fetched ? 1U : 0U};
  const bool is_capped = encodings_.MaxFlashBytesOf(item->partition()) != kUnlimited;
  if (entry.flash_copy != 0 && encodings_.regions.IdOf(location.address) == entry.flash_copy &&
      (!is_capped || reclaimer_.FlashBytesOf(item->partition()) + entry.value_bytes <=
                         encodings_.MaxFlashBytesOf(item->partition()))) {
    location.reads = FlashLocation::kMaxReads;
    if (LogWriter::MakeStub(shard, entry.hash, *item, location)) {
      freed_without_write_ += entry.value_bytes;
    } else if (const Item* const left = shard.FindVersion(entry.hash, entry.sequence)) {
      shard.queues().AddToSpill(entry.hash, *left, entry.flash_copy);
    }
    return Step::kSettled;
  }
  if (!flash_.budget.Admits({item->partition(), was_fetched}, entry.value_bytes)) {
    ++flash_.stats.refused_writes;
    if (only_idle) {
      shard.queues().AddToSpill(entry.hash, *item);
    } else if (shard.evictor().Evict(item)) {
      shard.evictor().Compact();
      freed_without_write_ += entry.value_bytes;
    }
    return Step::kSettled;
  }
  spill_.key = item->key(shard.arena()).text();
  spill_.partition = item->partition();
  spill_.record = {entry.hash, entry.sequence, location};
  value_.Take(ItemView(shard.arena(), *item));
  return Step::kNeedsWrite;
}

bool FlashWriter::TakeUse(Shard& shard, Item& item) {
  const uint32_t marks = AccessBits::kUsed | (item.is_ranked() ? 0 : AccessBits::kCountMask);
  if ((item.usage() & marks) == 0) return false;
  item.ClearUsage(marks);
  shard.items().InvalidateCopies(item);  // so that its readers mark it again
  return true;
}

void FlashWriter::Write() {
  KeepBelowCap(spill_.partition, value_.value_bytes());
  if (MakeRoomInLog(spill_.key, value_.value_bytes()))
    return log_.Append(spill_.key, spill_.record, [this](char* to) { return value_.WriteTo(to); });
  value_.Drop();
  encodings_.flash_is_writable = false;
  Shard& shard = store_.shards().For(spill_.record.hash);
  const ShardLock lock(shard);
  if (const Item* const item = shard.FindVersion(spill_.record.hash, spill_.record.sequence))
    shard.queues().AddToSpill(spill_.record.hash, *item);
}

// It trims a sixteenth more than it must, as each trim reads a region's directory.
void FlashWriter::KeepBelowCap(PartitionId partition, Bytes added_bytes) {
  const Bytes cap = encodings_.MaxFlashBytesOf(partition);
  if (cap == kUnlimited) return;
  if (reclaimer_.FlashBytesOf(partition) + log_.pending_bytes() + added_bytes <= cap) return;
  reclaimer_.TrimPartition(partition, cap - std::min(cap, added_bytes + cap / 16));
}

// One region is kept free. The next is reclaimed as soon as that one is opened, so that what
// survives has a place to go. If the survivors leave too little room, the next reclaim keeps none.
bool FlashWriter::MakeRoomInLog(std::string_view key, size_t value_bytes) {
  for (int tries = 0; !log_.HasRoomFor(key, value_bytes); ++tries) {
    if (tries == 3) return false;
    log_.Seal();
    if (!regions_.HasFree()) reclaimer_.FreeRegion(/*may_keep=*/false);
    if (!log_.Open()) return false;
    if (!regions_.HasFree()) reclaimer_.FreeRegion(/*may_keep=*/tries == 0);
  }
  return true;
}

}  // namespace sherwood::store
