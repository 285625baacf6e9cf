#include "store/compression/compressor.h"

#include <algorithm>
#include <utility>

namespace sherwood::store {

Compressor::Compressor(Store& store)
    : store_(store),
      encodings_(store_.encodings()),
      trainer_(store_, encoder_),
      value_(encodings_.dictionaries) {
  encodings_.needs_scan = !encodings_.dictionaries.empty();  // after a warm restart
}

Duration Compressor::Work(bool is_on_by_default, Effort effort, Instant now) {
  effort_ = effort;
  // A partition gets its next dictionary before the items of a withdrawn one are rewritten.
  const uint64_t withdrawals = encodings_.dictionaries.withdrawals();
  if (std::exchange(withdrawals_seen_, withdrawals) != withdrawals) {
    encodings_.needs_scan = true;
    next_review_ = now;
  }
  if (now >= next_review_) {
    if (trainer_.Review(is_on_by_default, now)) return {};
    next_review_ = After(now, Duration(0.25 + 1e-4 * static_cast<double>(trainer_.partitions())));
  }

  const size_t shards = store_.shards().size();
  bool is_busy = false;
  for (size_t i = 0; i < shards && !is_busy && encodings_.cooling_bytes > 0; ++i)
    is_busy = TakeCooled(store_.shards()[next_shard_++ % shards]);
  if (ScanSome() || is_busy) return {};
  // Items cool within milliseconds only while stores drive the ticks.
  const Tick tick = store_.clock().tick();
  if (std::exchange(last_tick_, tick) != tick) ticked_at_ = now;
  const bool is_filling =
      encodings_.cooling_bytes > 0 && now - ticked_at_ < std::chrono::seconds(1);
  return Duration(is_filling ? 0.01 : 0.1);
}

bool Compressor::TakeCooled(Shard& shard) {
  constexpr int kEntriesPerSlice = 16;
  int taken = 0;
  batch_.clear();
  {
    const ShardLock lock(shard);
    ItemQueue& queue = shard.queues().cooling();
    const Moment now = store_.clock().now();
    for (; taken < kEntriesPerSlice && !queue.empty(); ++taken) {
      const uint32_t waited = AccessClock::EpochsSince(queue.front().stamp, now);
      if (waited < kCoolingEpochs) break;
      const QueuedItem entry = queue.Pop();
      const Item* const item = shard.FindVersion(entry.hash, entry.sequence);
      if (item == nullptr || item->is_encoded()) continue;
      if (AccessClock::EpochsSince(AccessBits::Stamp(item->usage()), now) < kCoolingEpochs) {
        shard.queues().AddToCooling(entry.hash, *item);
      } else {
        batch_.push_back(entry);
      }
    }
  }
  for (const QueuedItem& each : batch_) Rewrite(shard, each);
  return taken > 0;
}

bool Compressor::ScanSome() {
  if (!scan_ && encodings_.needs_scan.exchange(false) && !encodings_.dictionaries.empty())
    scan_.emplace();
  if (!scan_) return false;
  Shard& shard = store_.shards()[scan_->shard];
  batch_.clear();
  {
    shard.mutex().YieldToWaiters();
    const ShardLock lock(shard);
    for (const Item* const item : shard.items().List(scan_->position)) {
      if (NeedsRewrite(shard, *item))
        batch_.push_back({shard.items().HashOf(*item), item->sequence()});
    }
  }
  for (const QueuedItem& each : batch_) Rewrite(shard, each);
  if (scan_->position == 0 && ++scan_->shard == store_.shards().size()) scan_.reset();
  return true;
}

bool Compressor::NeedsRewrite(Shard& shard, const Item& item) {
  DictionaryTable& dictionaries = encodings_.dictionaries;
  if (item.is_stub() || shard.items().StateOf(item) != Found::kLive) return false;
  if (item.is_encoded()) {
    const DictionaryId id = item.compressed_header().dictionary;
    if (dictionaries.Serves(id, item.partition())) return false;
    dictionaries.WithdrawOne(id);
    // Work first has the trainer replace it, and then starts another scan.
    return dictionaries.withdrawals() == withdrawals_seen_;
  }
  if (dictionaries.CurrentOf(item.partition()) == kNoDictionary ||
      !Encodings::HasCompressibleSize(item.value_bytes())) {
    return false;
  }
  const uint32_t usage = item.usage();
  const bool is_hot =
      (usage & AccessBits::kFetched) != 0 &&
      AccessClock::EpochsSince(AccessBits::Stamp(usage), store_.clock().now()) < kCoolingEpochs;
  if (!is_hot || !shard.queues().HasRoomForHotItem()) return true;
  shard.queues().AddToCooling(shard.items().HashOf(item), item);
  return false;
}

void Compressor::Rewrite(Shard& shard, const QueuedItem& version) {
  PartitionId partition = kDefaultPartition;
  size_t key_bytes = 0;
  {
    const ShardLock lock(shard);
    const Item* const item = shard.FindVersion(version.hash, version.sequence);
    if (item == nullptr || item->is_stub()) return;
    partition = item->partition();
    key_bytes = item->stored_key().suffix.size();
    value_.Take(ItemView(shard.arena(), *item));
  }
  const std::string_view plain = value_.Read();
  NewItem contents{.value = {plain}};
  const std::optional<DictionaryTrainer::Current> current = trainer_.CurrentOf(partition);
  if (current && !plain.empty()) {
    const auto footprint_of = [&](std::string_view value) {
      return ItemLayout(shard.arena().classes(), key_bytes, value.size(), 0).footprint;
    };
    const std::string_view stored = encoder_.Compress(plain, current->tables, current->id, effort_);
    if (!stored.empty() && footprint_of(stored) < footprint_of(plain))
      contents = {.value = {stored}, .form = Form::kCompressed};
    trainer_.Count(partition, footprint_of(plain), footprint_of(contents.value[0]));
  }

  const ShardLock lock(shard);
  Item* const item = shard.FindVersion(version.hash, version.sequence);
  if (item == nullptr || item->is_stub()) return;
  if (plain.empty()) return shard.evictor().Remove(version.hash, *item);  // it is damaged
  if (item->partition() == partition && (item->is_encoded() || contents.form != Form::kPlain))
    shard.Rewrite(version.hash, *item, contents);
}

}  // namespace sherwood::store
