#include "group/shelf.h"

namespace sherwood {

Contents Shelf::Read(std::string_view key) {
  const Hit hit = accessor_.Peek(accessor_.MakeKey(key));
  if (!hit) return {};
  // A read of a stale item may win the right to refresh it, which only one client may do.
  if (hit->stale() || hit->value_bytes() > kMaxCopyBytes) {
    return {.kind = Contents::Kind::kWithheld};
  }
  Contents contents{.kind = Contents::Kind::kItem,
                    .value = std::string(hit->value_bytes(), '\0'),
                    .flags = hit->flags(),
                    .expiry = hit->expiry(),
                    .cas = hit->cas(),
                    .token_sent = hit->token_sent()};
  hit->CopyValue(contents.value.data());
  return contents;
}

void Shelf::Write(std::string_view key, const Contents& contents, Seconds expiry) {
  Writer writer = accessor_.Write(accessor_.MakeKey(key));
  const bool stored = contents.kind == Contents::Kind::kItem &&
                      writer.Put({.value = {contents.value, ""},
                                  .flags = contents.flags,
                                  .expiry = expiry,
                                  .cas = contents.cas,
                                  .token_sent = contents.token_sent}) == PutResult::kStored;
  if (!stored && writer.item()) writer.Remove();
}

void Shelf::Remove(std::string_view key) { Write(key, {}, kNeverExpires); }

std::optional<size_t> Shelf::KeepWarm(std::string_view key) {
  Writer writer = accessor_.Write(accessor_.MakeKey(key));
  const std::optional<ItemView> item = writer.item();
  if (!item) return std::nullopt;
  writer.MarkUsed();
  return item->value_bytes();
}

}  // namespace sherwood
