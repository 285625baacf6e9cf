// Released files must stay readable: add a field only at the end of its record, and never change
// the meaning of a number here.

#include "server/restart/cache_image.h"

#include <algorithm>
#include <array>
#include <bit>
#include <system_error>
#include <vector>

#include "server/restart/record_stream.h"
#include "store/store_image.h"

namespace sherwood::server {
namespace {

constexpr uint8_t kCacheRecord = 1;
constexpr uint8_t kPartitionRecord = 2;
constexpr uint8_t kItemRecord = 3;
constexpr uint8_t kEndRecord = 4;

constexpr uint64_t kFetchedBit = 1;
constexpr uint64_t kStaleBit = 2;
constexpr uint64_t kTokenSentBit = 4;

constexpr uint64_t kNoDate = 0;
// The file stores heat from 0 to 100, independent of the store's scale.
constexpr uint64_t kFullHeat = 100;
constexpr std::array kOrigins = {partition::SavedPartition::Origin::kConfigured,
                                 partition::SavedPartition::Origin::kDiscovered,
                                 partition::SavedPartition::Origin::kCommand};

// Converts between the store's clock and Unix time, given one instant in both.
struct Calendar {
  uint64_t DateOf(Seconds moment) const {
    return moment == kNeverExpires ? kNoDate : date + (std::max(moment, now) - now);
  }
  Seconds MomentOf(uint64_t when) const {
    if (when == kNoDate) return kNeverExpires;
    const uint64_t left = std::max(when, date) - date;
    return now + static_cast<Seconds>(std::min<uint64_t>(left, kNeverExpires - 1 - now));
  }

  Seconds now = 0;
  uint64_t date = 0;
};

Calendar CalendarOf(const CacheState& cache) {
  return {cache.store.now(), static_cast<uint64_t>(std::max<int64_t>(cache.date, 1))};
}

// All that a file holds beside its items.
struct Summary {
  uint64_t saved_date = 0;
  uint64_t next_cas = 0;
  uint64_t flush_date = kNoDate;
  std::vector<partition::SavedPartition> partitions;
  uint64_t items = 0;
};

struct SavedItem {
  std::string_view key;
  store::NewItem item;
  store::RestoredMetadata past;
};

void WritePartition(const partition::SavedPartition& partition, RecordWriter& writer) {
  const partition::PartitionSpec& spec = partition.spec;
  writer.Begin(kPartitionRecord);
  writer.AddString(spec.name);
  writer.AddNumber(std::ranges::find(kOrigins, partition.origin) - kOrigins.begin());
  writer.AddNumber(std::bit_cast<uint64_t>(partition.share));
  writer.AddNumber(spec.start_bytes ? *spec.start_bytes + 1 : 0);
  writer.AddNumber(spec.min_bytes);
  writer.AddNumber(spec.max_bytes);
  writer.AddString(spec.label);
  writer.AddNumber(spec.prefixes.size());
  for (const std::string& prefix : spec.prefixes) writer.AddString(prefix);
}

partition::SavedPartition ReadPartition(Record& record) {
  partition::SavedPartition partition;
  partition::PartitionSpec& spec = partition.spec;
  spec.name = record.String();
  const uint64_t origin = record.Number();
  partition.share = std::bit_cast<double>(record.Number());
  if (origin >= kOrigins.size() || !(partition.share >= 0 && partition.share <= 1)) {
    throw DamagedFile("a partition's origin or share is out of range");
  }
  partition.origin = kOrigins.at(origin);
  if (const uint64_t start = record.Number(); start > 0) spec.start_bytes = start - 1;
  spec.min_bytes = record.Number();
  spec.max_bytes = record.Number();
  spec.label = record.String();
  for (uint64_t left = record.Number(); left > 0; --left) {
    spec.prefixes.emplace_back(record.String());
  }
  return partition;
}

void WriteItem(const store::ItemView& item, Seconds idle, const Calendar& calendar,
               RecordWriter& writer) {
  writer.Begin(kItemRecord);
  writer.AddString(item.key());
  item.CopyValue(writer.AddUnfilledString(item.value_bytes()));
  writer.AddNumber(item.flags());
  writer.AddNumber(calendar.DateOf(item.expiry()));
  writer.AddNumber(item.cas());
  writer.AddNumber((item.fetched() ? kFetchedBit : 0) | (item.stale() ? kStaleBit : 0) |
                   (item.token_sent() ? kTokenSentBit : 0));
  writer.AddNumber(idle);
  writer.AddNumber(item.heat() * kFullHeat / store::ItemView::kMaxHeat);
}

SavedItem ReadItem(Record& record, const Calendar& calendar) {
  SavedItem saved;
  saved.key = record.String();
  if (saved.key.empty() || saved.key.size() > kMaxKeyBytes) {
    throw DamagedFile("a key's length is out of range");
  }
  saved.item.value[0] = record.String();
  saved.item.flags = static_cast<uint32_t>(record.Number());
  saved.item.expiry = calendar.MomentOf(record.Number());
  saved.item.cas = record.Number();
  const uint64_t bits = record.Number();
  saved.past.fetched = (bits & kFetchedBit) != 0;
  saved.item.stale = (bits & kStaleBit) != 0;
  saved.item.token_sent = (bits & kTokenSentBit) != 0;
  saved.past.idle_seconds = static_cast<Seconds>(std::min<uint64_t>(record.Number(), calendar.now));
  saved.past.heat = static_cast<int>(std::min(record.Number(), kFullHeat) *
                                     store::ItemView::kMaxHeat / kFullHeat);
  return saved;
}

Summary CheckWholeFile(const Descriptor& file) {
  Summary summary;
  RecordReader reader(file);
  while (std::optional<Record> record = reader.Next()) {
    switch (record->type()) {
      case kCacheRecord:
        summary.saved_date = record->Number();
        summary.next_cas = record->Number();
        summary.flush_date = record->Number();
        break;
      case kPartitionRecord:
        summary.partitions.push_back(ReadPartition(*record));
        break;
      case kItemRecord:
        ReadItem(*record, {});
        ++summary.items;
        break;
      case kEndRecord:
        if (record->Number() != summary.items) throw DamagedFile("some of its items are missing");
        if (reader.Next()) throw DamagedFile("it goes on after its end");
        return summary;
      default:  // from a later release
        break;
    }
  }
  throw DamagedFile("it is truncated");
}

void RestoreItems(const Descriptor& file, const Calendar& calendar, const CacheState& cache) {
  RecordReader reader(file);
  while (std::optional<Record> record = reader.Next()) {
    if (record->type() != kItemRecord) continue;
    const SavedItem saved = ReadItem(*record, calendar);
    if (saved.item.expiry <= calendar.now) continue;
    if (saved.item.value[0].size() > cache.max_item_bytes) continue;
    store::StoreImage(cache.store).Restore(saved.key, saved.item, saved.past);
  }
}

}  // namespace

uint64_t WriteCacheImage(const CacheState& cache, const Descriptor& file) {
  const Calendar calendar = CalendarOf(cache);
  RecordWriter writer(file);
  writer.Begin(kCacheRecord);
  writer.AddNumber(calendar.date);
  writer.AddNumber(cache.store.next_cas());
  writer.AddNumber(calendar.DateOf(cache.store.pending_flush().value_or(kNeverExpires)));
  for (const partition::SavedPartition& partition : cache.controller.Save())
    WritePartition(partition, writer);

  uint64_t items = 0;
  store::StoreImage(cache.store).VisitColdestFirst([&](const store::ItemView& item) {
    WriteItem(item, cache.store.IdleSeconds(item), calendar, writer);
    ++items;
  });
  writer.Begin(kEndRecord);
  writer.AddNumber(items);
  if (const int error = writer.Finish(); error != 0) {
    throw std::system_error(error, std::generic_category());
  }
  return items;
}

uint64_t ReadCacheImage(const Descriptor& file, const CacheState& cache) {
  const Summary summary = CheckWholeFile(file);
  Calendar calendar = CalendarOf(cache);
  // A wall clock that went back must not lengthen the items' lives.
  calendar.date = std::max(calendar.date, summary.saved_date);

  store::StoreImage(cache.store).SkipCasTo(summary.next_cas);
  cache.controller.Restore(summary.partitions);
  const Seconds flush = calendar.MomentOf(summary.flush_date);
  if (flush <= calendar.now) return summary.items;
  if (flush != kNeverExpires) cache.store.FlushAll(flush);

  // The hottest items come last, so they must be able to evict the rest, even under -M.
  const bool evicts = cache.store.evicts();
  cache.store.set_evicts(true);
  try {
    RestoreItems(file, calendar, cache);
  } catch (const DamagedFile&) {  // the disk failed since the check
    cache.store.FlushAll(calendar.now);
    cache.store.set_evicts(evicts);
    cache.controller.FinishRestore();
    throw;
  }
  cache.store.set_evicts(evicts);
  return summary.items;
}

}  // namespace sherwood::server
