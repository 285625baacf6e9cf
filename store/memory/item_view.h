#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "base/units.h"
#include "store/memory/key_prefixes.h"

namespace sherwood::store {

class Arena;
class Item;

// The plain bytes of a value that was expanded, or read from flash.
struct DecodedValue {
  std::string_view bytes;
  // If set, it keeps the bytes alive, so that they can be sent in place.
  std::shared_ptr<const void> owner;
};

// Keeps the whole pages of a large value readable, even if the item is replaced or evicted.
// Pinned memory cannot be reused, so whoever keeps pins beyond one send must limit their total.
// May be used and destroyed with no lock held.
class PinnedPages {
 public:
  PinnedPages() = default;
  PinnedPages(PinnedPages&& other) noexcept;
  PinnedPages& operator=(PinnedPages&& other) noexcept;
  ~PinnedPages();

  // The next run of the value's bytes, valid until this is destroyed. Empty after the last.
  std::string_view Next();

 private:
  friend class ItemView;
  PinnedPages(Arena& arena, uint32_t first_page);
  explicit PinnedPages(DecodedValue value) : decoded_(std::move(value)) {}
  void Unpin();

  Arena* arena_ = nullptr;
  uint32_t first_page_ = 0;
  uint32_t next_page_ = 0;
  DecodedValue decoded_;  // in place of pages
};

// A live item. Valid only while the Hit, Writer or visit that gave it lasts, and until that
// Writer changes the item. The value of an encoded item can be read only if the lookup asked for
// it.
class ItemView {
 public:
  ItemView() = default;
  ItemView(Arena& arena, const Item& item);
  // A view of what CopyItem wrote.
  static ItemView OfCopy(Arena& arena, const Item& copy);
  ItemView WithValue(const DecodedValue& value) const;
  // A view in which the value is the bytes that lie in memory, in whatever form.
  ItemView AsStored() const;
  const Item& item() const { return *item_; }

  std::string key() const;
  // The same, without allocating.
  WholeKey whole_key() const;
  uint32_t flags() const;
  uint64_t cas() const;
  Seconds expiry() const;
  PartitionId partition() const;
  ClassId size_class() const;
  // The memory that the item takes in plain form, with its whole key, its header and rounding.
  Bytes footprint() const;

  // These four tell the state before the access that gave this view.
  uint32_t stamp() const;  // Store::IdleSeconds turns it into a time
  bool fetched() const;
  bool stale() const;
  bool token_sent() const;
  // From 0 to kMaxHeat: how much the item's recent use speaks for keeping it.
  int heat() const;
  static constexpr int kMaxHeat = 4;

  size_t value_bytes() const;
  void CopyValue(char* to) const;

  // The value again, as a front to copy (all of it, up to about a page) and a rest to send in
  // place.
  size_t front_bytes() const;
  void CopyFront(char* to) const;
  PinnedPages PinRest() const;

  // Writes the head and the value's front in one piece of that many bytes, aligned as an Item.
  size_t copy_bytes() const;
  void CopyItem(char* to) const;

 private:
  Arena* arena_ = nullptr;
  const Item* item_ = nullptr;
  const DecodedValue* decoded_ = nullptr;
  uint32_t usage_ = 0;
  bool is_copy_ = false;
  bool is_as_stored_ = false;
};

}  // namespace sherwood::store
