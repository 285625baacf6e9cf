#include "store/flash/reclaimer.h"

#include <algorithm>
#include <unordered_set>

#include "store/flash/record.h"

namespace sherwood::store {

bool Reclaimer::FreeRegion(bool may_keep) {
  const SealedRegion* oldest = nullptr;
  const SealedRegion* emptiest = nullptr;
  for (const SealedRegion& each : regions_.sealed()) {
    const bool is_emptier =
        emptiest == nullptr || table_.live_bytes(each.region) < table_.live_bytes(emptiest->region);
    if (!is_emptier || !flash_.disks.TakesWrites(each.region)) continue;
    if (oldest == nullptr) oldest = &each;
    emptiest = &each;
  }
  if (oldest == nullptr) return false;

  const Bytes region_bytes = table_.region_bytes();
  const Bytes least_live = table_.live_bytes(emptiest->region);
  const bool has_room = table_.live_bytes() <= regions_.sealed().size() * region_bytes / 4 * 3;
  if (least_live == 0 || (may_keep && (has_room || least_live <= region_bytes / 8))) {
    Reclaim(*emptiest, region_bytes, /*min_reads=*/0);
  } else {
    Reclaim(*oldest, may_keep ? region_bytes / 8 : 0, FlashLocation::kMaxReads);
  }
  return true;
}

bool Reclaimer::DropOldestRegion() {
  if (regions_.sealed().empty()) log_.Seal();
  if (regions_.sealed().empty()) return false;
  Reclaim(regions_.sealed().front(), 0, 0);
  return true;
}

void Reclaimer::Reclaim(SealedRegion region, Bytes max_kept_bytes, uint64_t min_reads) {
  const uint64_t evicted_before = flash_.stats.objects_evicted;
  if (table_.live_bytes(region.region) > 0) {
    const std::optional<std::string> directory = ReadDirectory(region);
    std::vector<Survivor> survivors;
    std::unordered_set<uint64_t> kept_addresses;  // a directory may name a key twice
    Bytes kept_bytes = 0;
    VisitStubs(
        region.region, directory, [&](Shard& shard, uint64_t hash, Item& stub) NO_LOCK_ANALYSIS {
          const FlashLocation location = stub.location();
          if (kept_addresses.contains(location.address)) return true;
          if (kept_bytes >= max_kept_bytes || location.reads < min_reads ||
              !flash_.budget.Admits({stub.partition(), location.reads > 0}, location.value_bytes)) {
            Drop(shard, hash, stub);
            return true;
          }
          kept_bytes += location.value_bytes;
          kept_addresses.insert(location.address);
          survivors.push_back({std::string(stub.key(shard.arena()).text()),
                               {hash, stub.sequence(), location, true}});
          return true;
        });
    std::ranges::sort(survivors, {}, [](const Survivor& each) -> uint64_t {
      return each.record.location.address;
    });
    Rewrite(region.region, survivors);
    const auto drop = [this](Shard& shard, uint64_t hash, Item& stub) NO_LOCK_ANALYSIS {
      ++flash_.stats.failed_rewrites;
      Drop(shard, hash, stub);
      return true;
    };
    if (table_.live_bytes(region.region) > 0) VisitStubs(region.region, directory, drop);
    while (table_.live_bytes(region.region) > 0) ScanForStubs(region.region, drop);
  }
  ++(flash_.stats.objects_evicted > evicted_before ? flash_.stats.regions_evicted
                                                   : flash_.stats.regions_reclaimed);
  regions_.Free(region.region);
}

// Records that lie close together are read in one piece.
void Reclaimer::Rewrite(size_t region, std::span<const Survivor> survivors) {
  const auto start_of = [this](const Survivor& each) {
    return table_.OffsetOf(each.record.location.address);
  };
  const auto end_of = [&](const Survivor& each) {
    return start_of(each) + table_.RecordBytes(each.record.location.value_bytes);
  };
  while (!survivors.empty()) {
    const Bytes start = start_of(survivors.front());
    size_t count = 1;
    while (count < survivors.size() && end_of(survivors[count]) - start <= kMiB) ++count;
    io_.Start(region, flash_.disks.MakeRead(region, start, end_of(survivors[count - 1]) - start));
    const std::shared_ptr<char> piece = io_.Finish();
    if (!piece) break;
    for (const Survivor& each : survivors.first(count)) {
      LogWriter::Record record = each.record;
      const std::optional<std::string_view> value = OpenRecord(
          {flash_.salt, table_.IdOf(record.location.address), each.key},
          piece.get() + flash_.disks.LeadingBytes(region, start) + (start_of(each) - start),
          record.location.value_bytes);
      if (!value) flash_.disks.NoteBadChecksum(region);
      if (!value || !log_.HasRoomFor(each.key, value->size())) continue;
      record.location.was_fetched = record.location.reads > 0 ? 1 : 0;
      record.location.reads = 0;
      log_.Append(each.key, record, [&](char* to) {
        value->copy(to, value->size());
        return true;
      });
    }
    survivors = survivors.subspan(count);
  }
  log_.Flush();
}

void Reclaimer::Drop(Shard& shard, uint64_t hash, Item& stub) {
  if (shard.items().StateOf(stub) != Found::kLive) return shard.evictor().Reclaim(stub);
  ++flash_.stats.objects_evicted;
  flash_.stats.bytes_evicted += table_.RecordBytes(stub.value_bytes());
  store_.DropStub(shard, hash, stub);
}

Bytes Reclaimer::FlashBytesOf(PartitionId partition) const {
  Bytes bytes = 0;
  for (const Shard& shard : store_.shards()) {
    if (const PartitionShard* const part = shard.FindPartition(partition))
      bytes += part->encoded().flash_bytes.value();
  }
  return bytes;
}

// It goes on from where it stopped last. But values can turn up behind that point, by changing
// their partition or by returning to an old copy, so it starts again if that was not enough.
void Reclaimer::TrimPartition(PartitionId partition, Bytes max_bytes) {
  log_.Flush();
  Bytes held = FlashBytesOf(partition);
  const auto drop = [&](Shard& shard, uint64_t hash, Item& stub) NO_LOCK_ANALYSIS {
    if (stub.partition() != partition) return true;
    held -= std::min<Bytes>(held, stub.value_bytes());
    Drop(shard, hash, stub);
    return held > max_bytes;
  };
  uint64_t& position = trimmed_to_[partition];
  for (const uint64_t first_serial : {position, uint64_t{0}}) {
    for (const SealedRegion& each : regions_.sealed()) {
      if (held <= max_bytes) return;
      if (each.serial < first_serial || table_.live_bytes(each.region) == 0) continue;
      position = each.serial;
      VisitStubs(each.region, ReadDirectory(each), drop);
    }
    if (const std::optional<size_t> open = log_.open_region(); open && held > max_bytes) {
      position = table_.serial(*open);
      VisitStubs(*open, log_.open_directory(), drop);
    }
    held = FlashBytesOf(partition);
  }
}

std::optional<std::string> Reclaimer::ReadDirectory(const SealedRegion& region) {
  const Bytes offset = region.directory_offset;
  if (offset == 0) return std::nullopt;
  io_.Start(region.region, flash_.disks.MakeRead(region.region, offset,
                                                 table_.RecordBytes(region.directory_bytes)));
  const std::shared_ptr<char> record = io_.Finish();
  if (!record) return std::nullopt;
  const std::optional<std::string_view> directory = OpenRecord(
      {flash_.salt, table_.IdOf(table_.AddressOf(region.region, offset)), ""},
      record.get() + flash_.disks.LeadingBytes(region.region, offset), region.directory_bytes);
  if (directory) return std::string(*directory);
  flash_.disks.NoteBadChecksum(region.region);
  return std::nullopt;
}

void Reclaimer::VisitStubs(size_t region, std::optional<std::string_view> directory,
                           const StubVisitor& visit) {
  if (!directory) return ScanForStubs(region, visit);
  for (std::string_view rest = *directory; !rest.empty();) {
    const Key key = store_.MakeKey(rest.substr(1, static_cast<uint8_t>(rest.front())));
    rest.remove_prefix(1 + key.text.size());
    Shard& shard = store_.shards().For(key.hash);
    const ShardLock lock(shard);
    Item* const item = shard.directory().index.Find(key);
    if (item == nullptr || !item->is_stub() || table_.RegionOf(item->location().address) != region)
      continue;
    if (!visit(shard, key.hash, *item)) return;
  }
}

void Reclaimer::ScanForStubs(size_t region, const StubVisitor& visit) {
  for (Shard& shard : store_.shards()) {
    uint64_t position = 0;
    do {
      flash_.gate.Review(0);
      shard.mutex().YieldToWaiters();
      const ShardLock lock(shard);
      for (Item* const item : shard.items().List(position)) {
        if (!item->is_stub() || table_.RegionOf(item->location().address) != region) continue;
        if (!visit(shard, shard.items().HashOf(*item), *item)) return;
      }
    } while (position != 0);
  }
}

}  // namespace sherwood::store
