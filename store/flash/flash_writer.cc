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
  Review(Instant::clock::now());
  if (encodings_.regions.stub_bytes() > RegionTable::MaxStubBytes(store_.store().limit_bytes()) &&
      reclaimer_.DropOldestRegion()) {
    return true;
  }
  bool has_moved = false;
  for (const RoomId room : flash_.gate.ShortRooms())
    has_moved |= MoveSome(room, /*only_idle=*/false);
  if (encodings_.flash_is_writable && encodings_.spill_bytes > 0 &&
      (has_few_values_ || flash_.max_idle_seconds != FlashOptions::kNeverIdle)) {
    has_moved |= MoveSome({}, /*only_idle=*/true);
  }
  log_.Flush();
  flash_.gate.Review(std::exchange(freed_without_write_, 0));
  // Under -M, a cache that is quite full has no room even for stubs.
  const bool is_stuck = !store_.store().evicts() && store_.arenas().usable_free_pages() == 0;
  return has_moved && !is_stuck;
}

bool FlashWriter::MoveSome(RoomId room, bool only_idle) {
  constexpr size_t kMaxSteps = 4096;
  const size_t shards = store_.shards().size();
  bool has_moved = false;
  for (size_t steps = 0, idle_shards = 0; steps < kMaxSteps && idle_shards < shards; ++steps) {
    if (flash_.stops || (!only_idle && flash_.gate.Shortfall(room) <= log_.pending_bytes())) break;
    const Step step = TakeNext(store_.shards()[next_shard_++ % shards], room, only_idle);
    idle_shards = step == Step::kNothingDue ? idle_shards + 1 : 0;
    has_moved |= step != Step::kNothingDue;
    if (step == Step::kNeedsWrite) Write();
    if (freed_without_write_ >= flash_.gate.batch_bytes())
      flash_.gate.Review(std::exchange(freed_without_write_, 0));
    if (steps % 32 == 31) YieldToWorkers();
  }
  return has_moved;
}

// Where few values can go to flash, the gate asks for none. Those that nobody reads must still go
// before the policy evicts them.
bool FlashWriter::IsIdle(const QueuedItem& entry) const {
  constexpr uint32_t kIdleTicks = kTicksPerTurnover / 16;
  const AccessClock& clock = store_.clock();
  return clock.SecondsSince(entry.stamp, clock.now()) >= flash_.max_idle_seconds ||
         (has_few_values_ && clock.TicksSince(entry.stamp, clock.now()) >= kIdleTicks);
}

void FlashWriter::Review(Instant now) {
  encodings_.flash_is_writable = flash_.disks.AnyTakesWrites();
  has_few_values_ =
      flash_.gate.Pressure() > 0 && encodings_.spill_bytes <= store_.store().limit_bytes() / 16;
  const Tick tick = store_.clock().tick();
  is_filling_ =
      std::exchange(last_tick_, tick) != tick && has_few_values_ && encodings_.spill_bytes > 0;
  if (now - reviewed_at_ < std::chrono::seconds(1)) return;
  reviewed_at_ = now;
  flash_.budget.Refill(now);
  flash_.disks.NoteRemovedFiles();
  if (encodings_.regions.stubs() == 0) return;
  for (const PartitionId id : store_.Partitions()) KeepBelowCap(id, 0);
}

FlashWriter::Step FlashWriter::TakeNext(Shard& shard, RoomId room, bool only_idle) {
  const ShardLock lock(shard);
  ItemQueue* const queue = shard.queues().NextToSpill(room);
  if (queue == nullptr || (only_idle && !IsIdle(queue->front()))) return Step::kNothingDue;
  const QueuedItem entry = queue->Pop();
  const Seconds waited = store_.clock().SecondsSince(entry.stamp, store_.clock().now());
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
    if (only_idle || !shard.evictor().Evict(item)) {
      shard.queues().AddToSpill(entry.hash, *item);
      return Step::kNothingDue;
    }
    shard.evictor().Compact();
    freed_without_write_ += entry.value_bytes;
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
