#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "partition/router.h"
#include "store/store.h"
#include "store/store_control.h"

namespace sherwood::store {

// A store with plain get and set. Partition i + 1 is named by the i-th letter: `a:`, `b:` and on.
class TestStore {
 public:
  static constexpr Seconds kStart = 1000;
  static constexpr PartitionId kA = 1;
  static constexpr PartitionId kB = 2;

  explicit TestStore(Bytes memory_bytes, int shards = 1, int arenas = 1)
      : store({.memory_bytes = memory_bytes,
               .max_item_bytes = 1,
               .threads = shards,
               .min_shard_bytes = memory_bytes / shards,
               .max_arena_bytes = memory_bytes / arenas,
               .hash_seed = 7,
               .now = kStart}),
        accessor(store) {}

  // With `by_pass`, so many unused rules change too that items move only in the next sweep.
  void Route(size_t partitions, bool by_pass = false) {
    auto router = std::make_shared<partition::Router>(':');
    for (int i = 0; by_pass && i < 100; ++i) {
      router->Add(kDefaultPartition, {.prefixes = {"unused" + std::to_string(++unused_rules)}});
    }
    for (size_t i = 0; i < partitions; ++i) {
      router->Add(i + 1, {.prefixes = {std::string{static_cast<char>('a' + i), ':'}}});
    }
    control.SetRouter(std::move(router));
  }

  void Partition(const std::vector<Quota>& quotas) {
    control.SetQuotas(quotas, quotas.size());
    Route(quotas.size());
    control.FinishSweeps();
  }

  PutResult Set(std::string_view key, std::string_view value, Seconds expiry = kNeverExpires) {
    return accessor.Write(accessor.MakeKey(key)).Put({.value = {value}, .expiry = expiry});
  }

  static std::string ValueOf(const ItemView& item) {
    std::string value(item.value_bytes(), '\0');
    item.CopyValue(value.data());
    return value;
  }

  std::optional<std::string> Get(std::string_view key) {
    const Hit hit = accessor.Read(accessor.MakeKey(key));
    return hit ? std::optional(ValueOf(*hit)) : std::nullopt;
  }

  bool Holds(std::string_view key) {
    return static_cast<bool>(accessor.Peek(accessor.MakeKey(key), Needs::kMetadata));
  }

  // These work on the keys <prefix><from> up to, but not including, <prefix><to>.
  void Fill(const std::string& prefix, int from, int to, size_t value_bytes) {
    const std::string value(value_bytes, 'v');
    for (int i = from; i < to; ++i) Set(prefix + std::to_string(i), value);
  }

  int CountHeld(const std::string& prefix, int from, int to) {
    int held = 0;
    for (int i = from; i < to; ++i) held += Holds(prefix + std::to_string(i)) ? 1 : 0;
    return held;
  }

  // As a look-aside application does: get, and set on a miss. True for a hit.
  bool Use(const std::string& key, size_t value_bytes) {
    if (accessor.Read(accessor.MakeKey(key))) return true;
    Set(key, std::string(value_bytes, 'v'));
    return false;
  }

  int UseAll(const std::string& prefix, int from, int to, size_t value_bytes) {
    int hits = 0;
    for (int i = from; i < to; ++i) hits += Use(prefix + std::to_string(i), value_bytes) ? 1 : 0;
    return hits;
  }

  double UsedMiB(PartitionId partition) const {
    return static_cast<double>(store.UsedBytes(partition)) / kMiB;
  }

  Store store;
  StoreControl control{store};
  Accessor accessor;
  int unused_rules = 0;
};

// Bytes that differ with the seed and along their length, so that a misplaced piece shows.
inline std::string Pattern(uint32_t seed, size_t bytes) {
  std::string value(bytes, static_cast<char>(seed));
  for (size_t i = 0; i < bytes; i += 61) value[i] = static_cast<char>((seed >> (i % 24)) + i / 61);
  return value;
}

// Text of words from one of many small vocabularies. A dictionary of the right one compresses it
// several times.
inline std::string Prose(uint64_t vocabulary, uint64_t seed, size_t bytes) {
  std::string text;
  for (uint64_t state = seed; text.size() < bytes;) {
    text += std::to_string(HashKey("word", vocabulary * 1000 + Scale(NextRandomBits(state), 200)));
  }
  return text.substr(0, bytes);
}

inline std::string Noise(uint64_t seed, size_t bytes) {
  std::string noise(bytes, 0);
  uint64_t state = HashKey("noise", seed);
  for (char& each : noise) each = static_cast<char>(NextRandomBits(state) >> 24);
  return noise;
}

// The one value that a key has in this version, of up to 8 << max_bits bytes. Both its length and
// its bytes follow from the two, so a value that is cut short or another key's does not pass for
// it.
inline std::string ValueFor(std::string_view key, uint32_t version, int max_bits) {
  const uint64_t hash = HashKey(key, version);
  const size_t bytes = (hash >> 40) % (size_t{16} << (hash >> 32 & 0xff) % max_bits);
  return std::to_string(hash) + Pattern(static_cast<uint32_t>(hash), bytes);
}

}  // namespace sherwood::store
