#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "base/units.h"
#include "store/memory/arena.h"

namespace sherwood::store {

// How an item has been used, in one word that readers change under the bucket's lock.
struct AccessBits {
  // In an LRU queue, the hits since the queue last passed the item, up to 3. In a ranked list, a
  // logarithmic count of its uses.
  static constexpr uint32_t kCountMask = 7;
  // Its place in its list is out of date. In an LRU queue, only an overwrite sets this.
  static constexpr uint32_t kUsed = 1 << 3;
  static constexpr uint32_t kFetched = 1 << 4;
  static constexpr uint32_t kStale = 1 << 5;
  static constexpr uint32_t kTokenSent = 1 << 6;
  static constexpr uint32_t kCopied = 1 << 7;  // some thread may hold a private copy
  // The remaining 24 bits are the stamp: the AccessClock's epoch at the last use.
  static constexpr int kStampShift = 8;

  static uint32_t Count(uint32_t word) { return word & kCountMask; }
  static uint32_t Stamp(uint32_t word) { return word >> kStampShift; }
  static uint32_t WithStamp(uint32_t word, uint32_t epoch) {
    return (word & ((1U << kStampShift) - 1)) | epoch << kStampShift;
  }
  static bool HasStamp(uint32_t word, uint32_t epoch) { return WithStamp(word, epoch) == word; }
};

// Where the rest of a value lies that is too large for its head. In order, the value is the head's
// part, the chunks and the pages.
struct [[gnu::packed]] Chain {
  uint32_t value_bytes;
  PageId first_page;
  Ref chunks[SizeClasses::kChunkBytes.size()];  // each may be null, and starts with its head's Ref
  uint16_t chunked_bytes;
};

// Which of its partition's lists an item is on. Each eviction order has a range of its own, and
// finds the exact list from this and the item's size.
using ListCode = uint8_t;
inline constexpr ListCode kFirstRankedList = 10;
// Stubs are on no list, and have this code.
inline constexpr ListCode kStubList = 31;
inline constexpr ListCode kListCodeLimit = kStubList;

// How an item holds its value.
enum class Form : uint8_t {
  kPlain,
  kCompressed,  // a CompressedHeader, which always lies in the head, and then a zstd frame
  kStub,        // the value is on flash, and the item keeps only its FlashLocation
};

using DictionaryId = uint16_t;

struct CompressedHeader {
  static constexpr int kDictionaryBits = 11;

  uint32_t plain_bytes : 32 - kDictionaryBits;
  uint32_t dictionary : kDictionaryBits;
};

struct FlashLocation {
  static constexpr int kAddressBits = 36;
  static constexpr int kValueBits = 25;
  static constexpr uint64_t kMaxReads = 3;

  uint64_t address : kAddressBits = 0;  // see RegionTable
  uint64_t value_bytes : kValueBits = 0;
  uint64_t reads : 2 = 0;        // since it was written
  uint64_t was_fetched : 1 = 0;  // before it was written
};

// The head of an item in the arena. The id of its key's prefix and the rest of the key follow it,
// then the optional fields that the item needs (flags, explicit CAS, Chain), then the value.
//
// The header has 28 bytes. Whatever only some items need is an optional field. A stub has its
// FlashLocation in place of its links.
//
// Writers hold the shard's lock. They also hold the bucket's lock to change what readers look at,
// except for the atomic fields.
class [[gnu::packed, gnu::aligned(4)]] Item {
 public:
  static constexpr uint8_t kHasFlags = 1;
  static constexpr uint8_t kHasCas = 2;
  static constexpr uint8_t kHasChain = 4;
  static constexpr int kSequenceBits = 53;

  static constexpr size_t OptionalBytes(uint8_t fields) {
    return ((fields & kHasFlags) != 0 ? sizeof(uint32_t) : 0) +
           ((fields & kHasCas) != 0 ? sizeof(uint64_t) : 0) +
           ((fields & kHasChain) != 0 ? sizeof(Chain) : 0);
  }

  static Item& At(const Arena& arena, Ref ref) {
    return *reinterpret_cast<Item*>(arena.Address(ref));
  }

  // Starts a new item in a free slot.
  void Init(StoredKey key) {
    key_bytes_ = static_cast<uint8_t>(sizeof key.prefix + key.suffix.size());
    tail()[0] = static_cast<char>(key.prefix);
    std::memcpy(tail() + sizeof key.prefix, key.suffix.data(), key.suffix.size());
    Store(&shape_, 0);
    Store(&place_, 0);
  }
  // Call after Init, for any form but kPlain.
  void SetForm(Form form, FlashLocation location) {
    Store(&place_, kEncodedBit);
    if (form != Form::kStub) return;
    SetPlace(kDefaultPartition, kStubList);
    set_location(location);
  }
  // Becomes a copy of another head, but for its links, which only the shard's writer may read.
  void InitAsCopyOf(const Item& other) {
    sequence_ = other.sequence_;
    inline_bytes_ = other.inline_bytes_;
    expiry_ = other.expiry_;
    usage_ = other.usage();
    place_ = Load(&other.place_);
    shape_ = Load(&other.shape_);
    key_bytes_ = other.key_bytes_;
    std::memcpy(tail(), other.tail(), head_bytes() - sizeof(Item));
  }
  // Fixes which fields follow the key, and how much of the value.
  void SetLayout(uint8_t fields, size_t inline_bytes) {
    Store(&shape_, (Load(&shape_) & ~kFieldsMask) | fields);
    inline_bytes_ = inline_bytes;
  }

  StoredKey stored_key() const {
    return {static_cast<PrefixId>(tail()[0]),
            {tail() + sizeof(PrefixId), key_bytes_ - sizeof(PrefixId)}};
  }
  WholeKey key(const Arena& arena) const { return {arena.key_prefixes(), stored_key()}; }
  size_t key_bytes(const Arena& arena) const { return arena.key_prefixes().BytesOf(stored_key()); }
  bool HasKey(const Arena& arena, std::string_view text) const {
    return arena.key_prefixes().Equals(stored_key(), text);
  }
  uint8_t fields() const { return Load(&shape_) & kFieldsMask; }
  bool has(uint8_t field) const { return (fields() & field) != 0; }
  size_t head_bytes() const {
    return sizeof(Item) + key_bytes_ + OptionalBytes(fields()) + inline_bytes_;
  }

  // Orders the writes of a shard, which is how a flush knows what it covers. It is the CAS too,
  // unless a client chose one.
  uint64_t sequence() const { return sequence_; }
  void set_sequence(uint64_t sequence) { sequence_ = sequence; }
  uint64_t cas() const { return has(kHasCas) ? Field<uint64_t>(kHasCas) : sequence(); }
  uint32_t flags() const { return has(kHasFlags) ? Field<uint32_t>(kHasFlags) : 0; }
  Chain chain() const { return Field<Chain>(kHasChain); }
  template <typename T>
  void SetField(uint8_t field, const T& value) {
    std::memcpy(tail() + OffsetOf(field), &value, sizeof value);
  }

  std::string_view inline_value() const { return {tail() + OffsetOf(kValue), inline_bytes_}; }
  char* inline_data() { return tail() + OffsetOf(kValue); }
  // The size of the value as it lies in memory, and as the client sent it.
  size_t stored_bytes() const { return has(kHasChain) ? chain().value_bytes : inline_bytes_; }
  size_t value_bytes() const {
    if (!is_encoded()) return stored_bytes();
    return is_stub() ? location().value_bytes : compressed_header().plain_bytes;
  }

  // Whether its form is other than kPlain.
  bool is_encoded() const { return (Load(&place_) & kEncodedBit) != 0; }
  bool is_stub() const { return list() == kStubList; }
  Form form() const {
    if (!is_encoded()) return Form::kPlain;
    return is_stub() ? Form::kStub : Form::kCompressed;
  }
  CompressedHeader compressed_header() const { return Field<CompressedHeader>(kValue); }
  FlashLocation location() const {
    return std::bit_cast<FlashLocation>(uint64_t{older_} << 32 | newer_);
  }
  void set_location(FlashLocation location) {
    const auto bits = std::bit_cast<uint64_t>(location);
    newer_ = static_cast<Ref>(bits);
    older_ = static_cast<Ref>(bits >> 32);
  }

  Seconds expiry() const { return expiry_; }
  void set_expiry(Seconds expiry) { expiry_ = expiry; }

  uint32_t usage() const { return Load(&usage_); }
  void set_usage(uint32_t word) { Store(&usage_, word); }
  // The eviction order calls these without the bucket's lock. A reader may undo their change, which
  // does no harm, but they never undo a reader's.
  void SpendHit() { __atomic_fetch_sub(&usage_, 1, __ATOMIC_RELAXED); }
  void ClearUsage(uint32_t bits) { __atomic_fetch_and(&usage_, ~bits, __ATOMIC_RELAXED); }

  PartitionId partition() const { return Load(&place_) & ~kEncodedBit; }
  ListCode list() const { return Load(&shape_) >> kListShift; }
  bool is_ranked() const { return list() >= kFirstRankedList; }
  void SetPlace(PartitionId partition, ListCode list) {
    Store(&place_, (Load(&place_) & kEncodedBit) | partition);
    Store(&shape_, list << kListShift | fields());
  }

  Ref newer() const { return newer_; }
  Ref older() const { return older_; }
  void set_newer(Ref ref) { newer_ = ref; }
  void set_older(Ref ref) { older_ = ref; }

 private:
  static constexpr uint8_t kFieldsMask = 7;
  static constexpr uint8_t kValue = 8;
  static constexpr int kListShift = 3;
  static constexpr uint16_t kEncodedBit = kMaxPartitions;

  template <typename T>
  static T Load(const T* field) {
    return __atomic_load_n(field, __ATOMIC_RELAXED);
  }
  template <typename T>
  static void Store(T * field, unsigned value) {
    __atomic_store_n(field, static_cast<T>(value), __ATOMIC_RELAXED);
  }

  char* tail() { return reinterpret_cast<char*>(this) + sizeof(Item); }
  const char* tail() const { return reinterpret_cast<const char*>(this) + sizeof(Item); }
  size_t OffsetOf(uint8_t field) const {
    return key_bytes_ + OptionalBytes(fields() & (field - 1));
  }
  template <typename T>
  T Field(uint8_t field) const {
    T value;
    std::memcpy(&value, tail() + OffsetOf(field), sizeof value);
    return value;
  }

  uint64_t sequence_ : kSequenceBits;
  uint64_t inline_bytes_ : 64 - kSequenceBits;
  Ref newer_;
  Ref older_;
  Seconds expiry_;
  [[gnu::aligned(4)]] uint32_t usage_;
  [[gnu::aligned(2)]] uint16_t place_;  // the partition, and kEncodedBit
  uint8_t shape_;                       // the list, and the optional fields
  uint8_t key_bytes_;                   // as stored
};

static_assert(sizeof(Item) == 28);

}  // namespace sherwood::store
