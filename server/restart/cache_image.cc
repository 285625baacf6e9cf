// Released files must stay readable: add a field only at the end of its record, and never change
// the meaning of a number here.

#include "server/restart/cache_image.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <bitset>
#include <functional>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "server/restart/block_file.h"
#include "server/restart/encoding_records.h"
#include "server/restart/parallel.h"
#include "server/restart/record_stream.h"
#include "store/store_drain.h"
#include "store/store_image.h"

namespace sherwood::server {
namespace {

constexpr uint8_t kCacheRecord = 1;
constexpr uint8_t kPartitionRecord = 2;
constexpr uint8_t kItemRecord = 3;
constexpr uint8_t kEndRecord = 4;
constexpr uint8_t kRankRecord = 5;
constexpr uint8_t kDictionaryRecord = 6;
constexpr uint8_t kFlashRecord = 7;
constexpr uint8_t kEncodedItemRecord = 8;

bool IsItem(const Record& record) {
  return record.type() == kItemRecord || record.type() == kEncodedItemRecord;
}

using DictionarySet = std::bitset<size_t{1} << store::CompressedHeader::kDictionaryBits>;

// The End record counts the two apart, so that a release that knows only plain items loads those.
struct ItemCount {
  void Add(bool is_encoded) { ++(is_encoded ? encoded : plain); }
  void Add(const ItemCount& other) {
    plain += other.plain;
    encoded += other.encoded;
  }
  uint64_t all() const { return plain + encoded; }

  uint64_t plain = 0;
  uint64_t encoded = 0;
};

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
  std::vector<SavedDictionary> dictionaries;
  std::optional<store::FlashImage> flash;
  ItemCount items;
  uint64_t wanted_items = 0;
  Bytes wanted_bytes = 0;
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
  for (const auto* list :
       {&spec.prefixes, &spec.patterns, &spec.discovered_patterns, &spec.former_labels}) {
    writer.AddNumber(list->size());
    for (const std::string& text : *list) writer.AddString(text);
  }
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
  for (auto* list :
       {&spec.prefixes, &spec.patterns, &spec.discovered_patterns, &spec.former_labels}) {
    for (uint64_t left = record.Number(); left > 0; --left) list->emplace_back(record.String());
    if (!record.has_more()) break;
  }
  return partition;
}

void WriteItem(const store::ItemView& item, Seconds idle, const Calendar& calendar,
               RecordWriter& writer) {
  writer.Begin(item.item().is_encoded() ? kEncodedItemRecord : kItemRecord);
  writer.AddString(item.whole_key().text());
  item.CopyValue(writer.AddUnfilledString(item.value_bytes()));
  writer.AddNumber(item.flags());
  writer.AddNumber(calendar.DateOf(item.expiry()));
  writer.AddNumber(item.cas());
  writer.AddNumber((item.fetched() ? kFetchedBit : 0) | (item.stale() ? kStaleBit : 0) |
                   (item.token_sent() ? kTokenSentBit : 0));
  writer.AddNumber(idle);
  writer.AddNumber(item.heat() * kFullHeat / store::ItemView::kMaxHeat);
  if (item.item().is_encoded()) WriteForm(item.item(), writer);
}

store::RestoredItem ReadItem(Record& record, const Calendar& calendar) {
  store::RestoredItem saved;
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
  if (record.type() == kEncodedItemRecord) ReadForm(record, saved.item);
  return saved;
}

// One thread's part of a save. It gathers items in a block for each rank.
class ItemBlocks {
 public:
  ItemBlocks(const CacheState& cache, size_t threads, BlockWriter& file, Progress& progress)
      : store_(cache.store),
        calendar_(CalendarOf(cache)),
        block_bytes_(BlockBytes(cache.store.limit_bytes(), threads)),
        file_(file),
        progress_(progress) {}

  void Add(const store::ItemView& view, size_t rank) {
    constexpr size_t kMaxOtherBytes = 80;
    const store::ItemView item = view.AsStored();
    items_.Add(item.item().is_encoded());
    if (item.item().is_encoded() && !item.item().is_stub())
      dictionaries_.set(item.item().compressed_header().dictionary);
    const size_t bytes = kMaxKeyBytes + item.value_bytes() + kMaxOtherBytes;
    const bool is_oversized = bytes > block_bytes_;
    OpenBlock& block = is_oversized ? oversized_ : by_rank_[rank];
    if (block.records.size() + bytes > block_bytes_) Flush(block);
    if (block.items++ == 0) {
      block.records.Begin(kRankRecord);
      block.records.AddNumber(rank);
    }
    WriteItem(item, store_.IdleSeconds(item), calendar_, block.records);
    if (is_oversized) Flush(block);
  }

  // Returns the number of items that were added.
  ItemCount Finish() {
    for (OpenBlock& block : by_rank_) Flush(block);
    return items_;
  }
  const DictionarySet& dictionaries() const { return dictionaries_; }

 private:
  struct OpenBlock {
    RecordWriter records;
    uint64_t items = 0;
  };

  // A load jumps from block to block, so they are as large as 1/64 of the memory allows in all.
  static size_t BlockBytes(Bytes memory_bytes, size_t threads) {
    return std::clamp(memory_bytes / 64 / threads / store::HeatRanks::kCount, 16 * kKiB,
                      256 * kKiB);
  }

  void Flush(OpenBlock& block) {
    if (block.items == 0) return;
    file_.Append(block.records.Finish());
    block.records.Clear();
    progress_.Advance(std::exchange(block.items, 0));
  }

  const store::Store& store_;
  const Calendar calendar_;
  const size_t block_bytes_;
  BlockWriter& file_;
  Progress& progress_;
  std::array<OpenBlock, store::HeatRanks::kCount> by_rank_;
  OpenBlock oversized_;  // so that only one buffer grows to the size of the largest item
  ItemCount items_;
  DictionarySet dictionaries_;
};

struct BlockSummary {
  Block block;
  uint64_t rank = 0;
  ItemCount items;
  uint64_t wanted_items = 0;
  Bytes wanted_bytes = 0;
  bool has_other_records = false;
};

bool IsWanted(const store::NewItem& item, const Calendar& calendar, const CacheState& cache) {
  return item.expiry > calendar.now && PlainBytesOf(item) <= cache.max_item_bytes;
}

BlockSummary CheckBlock(const Block& block, RecordReader records, const CacheState& cache) {
  const Calendar calendar = CalendarOf(cache);
  BlockSummary summary{block};
  while (std::optional<Record> record = records.Next()) {
    if (IsItem(*record)) {
      const store::RestoredItem saved = ReadItem(*record, calendar);
      summary.items.Add(record->type() == kEncodedItemRecord);
      if (!IsWanted(saved.item, calendar, cache)) continue;
      ++summary.wanted_items;
      summary.wanted_bytes += saved.key.size() + saved.item.value_bytes();
    } else if (record->type() == kRankRecord) {
      summary.rank = record->Number();
    } else {
      summary.has_other_records = true;
    }
  }
  return summary;
}

// Gives the blocks in the file's order.
std::vector<BlockSummary> CheckBlocks(BlockReader& reader, const CacheState& cache,
                                      const ImageOptions& options) {
  Progress progress(fmt::format("checking a saved cache of {} MiB", reader.file_bytes() / kMiB),
                    reader.file_bytes(), options.on_progress);
  Mutex mutex;
  std::vector<BlockSummary> blocks;
  RunOnThreads(options.threads, [&] {
    std::string buffer;
    while (const std::optional<Block> block = reader.Next()) {
      const BlockSummary checked =
          CheckBlock(*block, RecordReader(reader.Read(*block, buffer)), cache);
      progress.Advance(block->end - block->begin);
      const MutexLock lock(mutex);
      blocks.push_back(checked);
    }
  });
  std::ranges::sort(blocks, {}, [](const BlockSummary& each) { return each.block.begin; });
  return blocks;
}

Summary ReadSummary(const BlockReader& reader, std::span<const BlockSummary> blocks) {
  Summary summary;
  std::string buffer;
  for (const BlockSummary& each : blocks) {
    summary.items.Add(each.items);
    summary.wanted_items += each.wanted_items;
    summary.wanted_bytes += each.wanted_bytes;
    RecordReader records(each.has_other_records ? reader.Read(each.block, buffer) : "");
    while (std::optional<Record> record = records.Next()) {
      switch (record->type()) {
        case kCacheRecord:
          summary.saved_date = record->Number();
          summary.next_cas = record->Number();
          summary.flush_date = record->Number();
          break;
        case kPartitionRecord:
          summary.partitions.push_back(ReadPartition(*record));
          break;
        case kDictionaryRecord:
          summary.dictionaries.push_back(ReadDictionary(*record));
          break;
        case kFlashRecord:
          summary.flash = ReadFlashImage(*record);
          break;
        case kEndRecord:
          if (record->Number() != summary.items.plain ||
              (summary.items.encoded > 0 && record->Number() != summary.items.encoded)) {
            throw DamagedFile("some of its items are missing");
          }
          if (records.Next() || &each != &blocks.back()) {
            throw DamagedFile("it goes on after its end");
          }
          return summary;
        default:  // dealt with already, or from a later release
          break;
      }
    }
  }
  throw DamagedFile("it is truncated");
}

// The indices of the blocks, by rank and then in the file's order.
std::vector<size_t> ColdestFirst(std::span<const BlockSummary> blocks) {
  std::vector<size_t> order(blocks.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](size_t i) { return std::pair(blocks[i].rank, i); });
  return order;
}

// A dictionary that no saved item uses is left out, as it may hold pieces of flushed values.
void WriteEncodings(const CacheState& cache, const DictionarySet& used, RecordWriter& writer) {
  const std::vector<controller::PartitionReport> partitions =
      cache.controller.Report(Instant()).partitions;
  for (const auto& [id, entry] : store::StoreImage(cache.store).Dictionaries()) {
    if (!used[id]) continue;
    const auto owner =
        std::ranges::find(partitions, entry.partition, &controller::PartitionReport::id);
    writer.Begin(kDictionaryRecord);
    WriteDictionary({id, owner == partitions.end() ? "" : owner->spec.name, entry.state,
                     std::string(entry.dictionary->bytes())},
                    writer);
  }
  if (cache.flash == nullptr) return;
  writer.Begin(kFlashRecord);
  WriteFlashImage(cache.flash->Save(), writer);
}

// The dictionary of a partition that is gone is kept until its items are rewritten.
DictionarySet RestoreEncodings(const Summary& summary, const CacheState& cache) {
  if (summary.flash && cache.flash != nullptr) cache.flash->Restore(*summary.flash);
  const std::vector<controller::PartitionReport> partitions =
      cache.controller.Report(Instant()).partitions;
  DictionarySet restored;
  for (const SavedDictionary& saved : summary.dictionaries) {
    const auto owner = std::ranges::find(partitions, saved.partition,
                                         [](const auto& each) { return each.spec.name; });
    store::DictionaryTable::Entry entry{
        .dictionary = std::make_shared<store::Dictionary>(saved.bytes),
        .state = store::DictionaryTable::State::kWithdrawn};
    if (owner != partitions.end()) entry = {entry.dictionary, owner->id, saved.state};
    if (store::StoreImage(cache.store).RestoreDictionary(saved.id, entry)) restored.set(saved.id);
  }
  return restored;
}

bool HasItsValue(const store::NewItem& item, const DictionarySet& dictionaries,
                 const CacheState& cache) {
  if (item.form == store::Form::kStub)
    return cache.flash != nullptr && cache.flash->CanRestore(item.location);
  return item.form == store::Form::kPlain || dictionaries[DictionaryOf(item)];
}

void RestoreBlock(RecordReader records, const Calendar& calendar, const DictionarySet& dictionaries,
                  const CacheState& cache) {
  constexpr size_t kBatchItems = 2048;
  store::StoreImage image(cache.store);
  std::vector<store::RestoredItem> batch;
  batch.reserve(kBatchItems);
  while (std::optional<Record> record = records.Next()) {
    if (!IsItem(*record)) continue;
    const store::RestoredItem saved = ReadItem(*record, calendar);
    if (IsWanted(saved.item, calendar, cache) && HasItsValue(saved.item, dictionaries, cache))
      batch.push_back(saved);
    if (batch.size() < kBatchItems) continue;
    image.Restore(batch);
    batch.clear();
  }
  image.Restore(batch);
}

}  // namespace

uint64_t WriteCacheImage(const CacheState& cache, const Descriptor& file,
                         const ImageOptions& options) {
  const Calendar calendar = CalendarOf(cache);
  BlockWriter blocks(file);
  RecordWriter writer;
  writer.Begin(kCacheRecord);
  writer.AddNumber(calendar.date);
  writer.AddNumber(cache.store.next_cas());
  writer.AddNumber(calendar.DateOf(cache.store.pending_flush().value_or(kNeverExpires)));
  for (const partition::SavedPartition& partition : cache.controller.Save())
    WritePartition(partition, writer);
  blocks.Append(writer.Finish());

  const uint64_t held = cache.store.Stats().items;
  Progress progress(fmt::format("saving {} items", held), held, options.on_progress);
  store::StoreDrain drain(cache.store);
  Mutex mutex;
  ItemCount items;
  DictionarySet dictionaries;
  RunOnThreads(options.threads, [&] {
    ItemBlocks own(cache, options.threads, blocks, progress);
    drain.Run(std::bind_front(&ItemBlocks::Add, &own));
    const ItemCount added = own.Finish();
    const MutexLock lock(mutex);
    items.Add(added);
    dictionaries |= own.dictionaries();
  });

  writer.Clear();
  WriteEncodings(cache, dictionaries, writer);
  writer.Begin(kEndRecord);
  writer.AddNumber(items.plain);
  writer.AddNumber(items.encoded);
  blocks.Append(writer.Finish());
  return items.all();
}

uint64_t ReadCacheImage(const Descriptor& file, const CacheState& cache,
                        const ImageOptions& options) {
  BlockReader reader(file);
  const std::vector<BlockSummary> blocks = CheckBlocks(reader, cache, options);
  const Summary summary = ReadSummary(reader, blocks);
  Calendar calendar = CalendarOf(cache);
  // A wall clock that went back must not lengthen the items' lives.
  calendar.date = std::max(calendar.date, summary.saved_date);

  store::StoreImage(cache.store).SkipCasTo(summary.next_cas);
  cache.controller.Restore(summary.partitions);
  const Seconds flush = calendar.MomentOf(summary.flush_date);
  if (flush <= calendar.now) return summary.items.all();
  if (flush != kNeverExpires) cache.store.FlushAll(flush);

  const DictionarySet dictionaries = RestoreEncodings(summary, cache);
  store::StoreImage(cache.store).Expect(summary.wanted_items, summary.wanted_bytes);
  Progress progress(fmt::format("loading {} items", summary.items.all()), summary.items.all(),
                    options.on_progress);
  const std::vector<size_t> order = ColdestFirst(blocks);
  std::atomic<size_t> taken = 0;
  BlockEraser eraser(file);
  const auto restore_blocks = [&] {
    std::string buffer;
    for (size_t i = 0; (i = taken++) < order.size();) {
      const BlockSummary& next = blocks[order[i]];
      const RecordReader records(reader.Read(next.block, buffer));
      if (options.erase_as_read) eraser.Erase(next.block);
      RestoreBlock(records, calendar, dictionaries, cache);
      progress.Advance(next.items.all());
    }
  };

  // The hottest items come last, so they must be able to evict the rest, even under -M.
  const bool evicts = cache.store.evicts();
  cache.store.set_evicts(true);
  try {
    RunOnThreads(options.threads, restore_blocks);
  } catch (const DamagedFile&) {  // the disk failed since the check
    cache.store.FlushAll(calendar.now);
    cache.store.set_evicts(evicts);
    throw;
  }
  cache.store.set_evicts(evicts);
  cache.controller.FinishRestore();
  return summary.items.all();
}

}  // namespace sherwood::server
