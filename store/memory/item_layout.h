#pragma once

#include <cstdint>

#include "store/memory/item.h"
#include "store/memory/size_classes.h"

namespace sherwood::store {

constexpr size_t PagesFor(size_t bytes) { return (bytes + kPageBytes - 1) / kPageBytes; }

// How an item of given sizes is cut into a head, chunks and pages.
struct ItemLayout {
  // `key_bytes` leaves out the key's prefix. `fields` holds Item::kHasFlags and kHasCas as needed.
  ItemLayout(const SizeClasses& classes, size_t key_bytes, size_t value_bytes, uint8_t fields,
             Form form = Form::kPlain);

  static constexpr size_t ChunkCapacity(size_t index) {
    return SizeClasses::kChunkBytes[index] - sizeof(Ref);
  }

  uint8_t fields;
  ClassId head_class = 0;
  size_t head_bytes = 0;  // without rounding
  size_t inline_bytes;
  size_t chunked_bytes = 0;
  size_t paged_bytes = 0;
  size_t pages = 0;
  uint64_t slot_classes = 0;  // a bit for each class of which it takes a slot
  Bytes footprint = 0;
};

// The memory of an item's chunks and pages.
Bytes ChainFootprint(const Item& item);
// The memory that a stored item takes.
inline Bytes Footprint(const SizeClasses& classes, const Item& item) {
  const Bytes head = classes.slot_bytes(classes.ForHead(item.head_bytes()));
  return item.has(Item::kHasChain) ? head + ChainFootprint(item) : head;
}
// The memory that it would take in plain form, and with its whole key.
Bytes PlainFootprint(const Arena& arena, const Item& item);

}  // namespace sherwood::store
