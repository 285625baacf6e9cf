#include "store/memory/item_view.h"

#include <algorithm>
#include <cassert>
#include <cstring>
#include <utility>

#include "store/memory/item.h"
#include "store/memory/item_layout.h"

namespace sherwood::store {
namespace {

void CopyChunks(const Arena& arena, const Chain& chain, char* to) {
  size_t rest = chain.chunked_bytes;
  for (size_t i = 0; rest > 0; ++i) {
    if (chain.chunks[i] == 0) continue;
    const size_t bytes = std::min(rest, ItemLayout::ChunkCapacity(i));
    to = std::copy_n(arena.Address(chain.chunks[i]) + sizeof(Ref), bytes, to);
    rest -= bytes;
  }
}

bool IsSentInPlace(const DecodedValue& value) {
  return value.owner != nullptr && value.bytes.size() > kPageBytes;
}

}  // namespace

PinnedPages::PinnedPages(Arena& arena, uint32_t first_page)
    : arena_(&arena), first_page_(first_page), next_page_(first_page) {
  arena.page(first_page).holders.fetch_add(1, std::memory_order_relaxed);
}

PinnedPages::PinnedPages(PinnedPages&& other) noexcept { *this = std::move(other); }

PinnedPages& PinnedPages::operator=(PinnedPages&& other) noexcept {
  Unpin();
  arena_ = other.arena_;
  first_page_ = std::exchange(other.first_page_, 0);
  next_page_ = std::exchange(other.next_page_, 0);
  decoded_ = std::exchange(other.decoded_, {});
  return *this;
}

PinnedPages::~PinnedPages() { Unpin(); }

void PinnedPages::Unpin() {
  if (first_page_ == 0) return;
  if (arena_->page(first_page_).holders.fetch_sub(1, std::memory_order_acq_rel) == 1) {
    arena_->Give(first_page_);
  }
  first_page_ = 0;
}

std::string_view PinnedPages::Next() {
  if (next_page_ == 0) return std::exchange(decoded_.bytes, {});
  const std::span<char> run = arena_->NextRun(next_page_);
  return {run.data(), run.size()};
}

ItemView::ItemView(Arena& arena, const Item& item)
    : arena_(&arena), item_(&item), usage_(item.usage()) {}

ItemView ItemView::OfCopy(Arena& arena, const Item& copy) {
  ItemView view(arena, copy);
  view.is_copy_ = true;
  return view;
}

ItemView ItemView::WithValue(const DecodedValue& value) const {
  ItemView view = *this;
  view.decoded_ = &value;
  return view;
}

ItemView ItemView::AsStored() const {
  ItemView view = *this;
  view.decoded_ = nullptr;
  view.is_as_stored_ = true;
  return view;
}

std::string ItemView::key() const { return std::string(whole_key().text()); }
WholeKey ItemView::whole_key() const { return item_->key(*arena_); }
uint32_t ItemView::flags() const { return item_->flags(); }
uint64_t ItemView::cas() const { return item_->cas(); }
Seconds ItemView::expiry() const { return item_->expiry(); }
PartitionId ItemView::partition() const { return item_->partition(); }
ClassId ItemView::size_class() const { return arena_->classes().ForHead(item_->head_bytes()); }
Bytes ItemView::footprint() const { return PlainFootprint(*arena_, *item_); }

uint32_t ItemView::stamp() const { return AccessBits::Stamp(usage_); }
bool ItemView::fetched() const { return (usage_ & AccessBits::kFetched) != 0; }
bool ItemView::stale() const { return (usage_ & AccessBits::kStale) != 0; }
bool ItemView::token_sent() const { return (usage_ & AccessBits::kTokenSent) != 0; }
int ItemView::heat() const {
  // An odd LRU code is the protected segment.
  const bool is_protected = !item_->is_ranked() && item_->list() % 2 == 1;
  const bool is_warm = is_protected || (item_->is_ranked() && fetched());
  return std::min(static_cast<int>(AccessBits::Count(usage_)) + (is_warm ? 1 : 0), kMaxHeat);
}

size_t ItemView::value_bytes() const {
  return is_as_stored_ ? item_->stored_bytes() : item_->value_bytes();
}

void ItemView::CopyValue(char* to) const {
  CopyFront(to);
  to += front_bytes();
  PinnedPages rest = PinRest();
  for (std::string_view run = rest.Next(); !run.empty(); run = rest.Next()) {
    to = std::copy_n(run.data(), run.size(), to);
  }
}

size_t ItemView::front_bytes() const {
  if (decoded_ != nullptr) [[unlikely]]
    return IsSentInPlace(*decoded_) ? 0 : decoded_->bytes.size();
  const size_t chunked = item_->has(Item::kHasChain) ? item_->chain().chunked_bytes : 0;
  return item_->inline_value().size() + chunked;
}

void ItemView::CopyFront(char* to) const {
  if (decoded_ != nullptr) [[unlikely]] {
    std::copy_n(decoded_->bytes.data(), front_bytes(), to);
    return;
  }
  assert(is_as_stored_ || !item_->is_encoded());
  // Not std::ranges::copy, which GCC 12 turns into a loop over bytes.
  const std::string_view head = item_->inline_value();
  to = std::copy_n(head.data(), head.size(), to);
  if (!item_->has(Item::kHasChain)) return;
  if (!is_copy_) return CopyChunks(*arena_, item_->chain(), to);
  std::copy_n(head.data() + head.size(), item_->chain().chunked_bytes, to);
}

size_t ItemView::copy_bytes() const {
  return item_->head_bytes() - item_->inline_value().size() + front_bytes();
}

void ItemView::CopyItem(char* to) const {
  reinterpret_cast<Item*>(to)->InitAsCopyOf(*item_);
  if (item_->has(Item::kHasChain)) CopyChunks(*arena_, item_->chain(), to + item_->head_bytes());
}

PinnedPages ItemView::PinRest() const {
  if (decoded_ != nullptr) return IsSentInPlace(*decoded_) ? PinnedPages(*decoded_) : PinnedPages();
  if (!item_->has(Item::kHasChain) || item_->chain().first_page == 0) return {};
  return {*arena_, item_->chain().first_page};
}

}  // namespace sherwood::store
