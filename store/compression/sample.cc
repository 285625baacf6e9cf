#include "store/compression/sample.h"

#include <zdict.h>

#include <algorithm>
#include <utility>

#include "store/encoding/value_copy.h"

namespace sherwood::store {
namespace {

// Of a longer value, the start stands for the whole.
constexpr size_t kMaxSampledValueBytes = 16 * kKiB;
constexpr size_t kMaxSampledValues = 8192;

}  // namespace

Bytes PlainBytesOf(const PartitionStats& stats) {
  const Bytes compressed = std::min(stats.used_bytes, stats.encoded.compressed_bytes);
  return stats.used_bytes - compressed + stats.encoded.uncompressed_bytes;
}

ValueSample::ValueSample(StoreRewriter& store, PartitionId partition, Bytes max_bytes)
    : classes_(store.arenas().classes()) {
  const PartitionStats stats = store.store().StatsOf(partition);
  const Bytes mean_bytes = PlainBytesOf(stats) / (stats.items + 1) + 1;
  const size_t count =
      std::min(max_bytes / std::min(mean_bytes, kMaxSampledValueBytes), kMaxSampledValues);
  std::vector<QueuedItem> chosen;
  store.shards().VisitNewest(partition, count, [&](const ItemView& item) {
    if (!Encodings::HasCompressibleSize(item.value_bytes())) return;
    chosen.push_back({store.MakeKey(item.whole_key().text()).hash, item.item().sequence()});
  });
  // The hash mixes the shards and the ages.
  std::ranges::sort(chosen, {}, [](const QueuedItem& each) { return SampleBits(each.hash); });

  ValueCopy copy(store.encodings().dictionaries);
  for (const QueuedItem& each : chosen) {
    if (training_bytes_.size() >= max_bytes) break;
    size_t key_bytes = 0;
    {
      Shard& shard = store.shards().For(each.hash);
      const ShardLock lock(shard);
      const Item* const item = shard.FindVersion(each.hash, each.sequence);
      if (item == nullptr || item->is_stub()) continue;
      key_bytes = item->stored_key().suffix.size();
      copy.Take(ItemView(shard.arena(), *item));
    }
    const std::string_view value = copy.Read().substr(0, kMaxSampledValueBytes);
    if (value.empty()) continue;
    if (held_out_.size() * 7 <= training_sizes_.size()) {
      held_out_.push_back({key_bytes, std::string(value)});
    } else {
      training_bytes_ += value;
      training_sizes_.push_back(value.size());
    }
  }
}

// Fixed parameters take a fifth of the time that zstd's search for them does, and a tenth of the
// memory.
std::shared_ptr<const Dictionary> ValueSample::Train(size_t dictionary_bytes,
                                                     Encoder& encoder) const {
  constexpr size_t kMinValues = 8;
  if (training_sizes_.size() < kMinValues ||
      !encoder.Shrinks(std::string_view(training_bytes_).substr(0, 128 * kKiB))) {
    return nullptr;
  }
  ZDICT_fastCover_params_t parameters{};
  parameters.k = 400;  // the bytes in a segment of the dictionary
  parameters.d = 8;    // the bytes in a match
  parameters.f = 18;   // log2 of the number of counters
  parameters.zParams.compressionLevel = 6;
  std::string bytes(dictionary_bytes, '\0');
  const size_t size = ZDICT_trainFromBuffer_fastCover(
      bytes.data(), bytes.size(), training_bytes_.data(), training_sizes_.data(),
      static_cast<unsigned>(training_sizes_.size()), parameters);
  if (ZDICT_isError(size) != 0) return nullptr;
  return std::make_shared<const Dictionary>(bytes.substr(0, size));
}

double ValueSample::SavedShare(SearchTables& tables, Encoder& encoder) const {
  Bytes before = 1;
  Bytes after = 1;
  for (const auto& [key_bytes, value] : held_out_) {
    const std::string_view stored =
        encoder.Compress(value, tables, kNoDictionary, Effort::kThorough);
    before += ItemLayout(classes_, key_bytes, value.size(), 0).footprint;
    after +=
        ItemLayout(classes_, key_bytes, stored.empty() ? value.size() : stored.size(), 0).footprint;
  }
  return 1 - static_cast<double>(after) / static_cast<double>(before);
}

double EstimateSavedShare(Store& store, PartitionId partition) {
  StoreRewriter rewriter(store);
  Encoder encoder;
  const ValueSample sample(rewriter, partition, 256 * kKiB);
  std::shared_ptr<const Dictionary> dictionary = sample.Train(16 * kKiB, encoder);
  if (!dictionary) return 0;
  SearchTables tables(std::move(dictionary));
  return sample.SavedShare(tables, encoder);
}

}  // namespace sherwood::store
