#include "store/memory/item_layout.h"

#include <algorithm>

namespace sherwood::store {
namespace {

constexpr size_t kChunkSizes = SizeClasses::kChunkBytes.size();

constexpr size_t CapacityFrom(size_t first_chunk) {
  size_t bytes = 0;
  for (size_t i = first_chunk; i < kChunkSizes; ++i) bytes += ItemLayout::ChunkCapacity(i);
  return bytes;
}

// Takes each piece, largest first, only if the smaller ones could not hold the rest.
void CutValue(size_t head_room, ItemLayout& layout) {
  size_t& rest = layout.inline_bytes;
  layout.pages = PagesFor(rest - std::min(rest, head_room + CapacityFrom(0)));
  layout.paged_bytes = std::min(rest, layout.pages * kPageBytes);
  rest -= layout.paged_bytes;
  layout.footprint = layout.pages * kPageBytes;
  for (size_t i = 0; i < kChunkSizes; ++i) {
    if (rest <= head_room + CapacityFrom(i + 1)) continue;
    const size_t taken = std::min(rest, ItemLayout::ChunkCapacity(i));
    rest -= taken;
    layout.chunked_bytes += taken;
    layout.slot_classes |= uint64_t{1} << (SizeClasses::kFirstChunkClass + i);
    layout.footprint += SizeClasses::kChunkBytes[i];
  }
}

}  // namespace

ItemLayout::ItemLayout(const SizeClasses& classes, size_t key_bytes, size_t value_bytes,
                       uint8_t wanted_fields, Form form)
    : fields(wanted_fields), inline_bytes(value_bytes) {
  size_t fixed_bytes = sizeof(Item) + sizeof(PrefixId) + key_bytes + Item::OptionalBytes(fields);
  if (fixed_bytes + value_bytes > SizeClasses::kMaxHeadBytes) {
    fields |= Item::kHasChain;
    fixed_bytes += sizeof(Chain);
    const size_t kept_in_head = form == Form::kCompressed ? sizeof(CompressedHeader) : 0;
    inline_bytes -= kept_in_head;
    CutValue(SizeClasses::kMaxHeadBytes - fixed_bytes - kept_in_head, *this);
    inline_bytes += kept_in_head;
  }
  head_bytes = fixed_bytes + inline_bytes;
  head_class = classes.ForHead(head_bytes);
  slot_classes |= uint64_t{1} << head_class;
  footprint += classes.slot_bytes(head_class);
}

Bytes ChainFootprint(const Item& item) {
  const Chain chain = item.chain();
  Bytes bytes =
      PagesFor(chain.value_bytes - chain.chunked_bytes - item.inline_value().size()) * kPageBytes;
  for (size_t i = 0; i < kChunkSizes; ++i) {
    if (chain.chunks[i] != 0) bytes += SizeClasses::kChunkBytes[i];
  }
  return bytes;
}

Bytes PlainFootprint(const Arena& arena, const Item& item) {
  return ItemLayout(arena.classes(), item.key_bytes(arena), item.value_bytes(),
                    item.fields() & ~Item::kHasChain)
      .footprint;
}

}  // namespace sherwood::store
