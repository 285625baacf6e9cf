#include "group/state/local_store.h"

namespace sherwood::group {

ReplicaValue LocalStore::Read(std::string_view key) {
  const store::Hit hit = accessor_.Peek(accessor_.MakeKey(key), store::Needs::kValue);
  if (!hit) return {};
  // A read of a stale item may win the right to refresh it, which only one client may do.
  if (hit->stale() || hit->value_bytes() > kMaxReplicaBytes) {
    return {.kind = ReplicaValue::Kind::kNotReplicable};
  }
  ReplicaValue value{.kind = ReplicaValue::Kind::kItem,
                     .bytes = std::string(hit->value_bytes(), '\0'),
                     .flags = hit->flags(),
                     .expiry = hit->expiry(),
                     .cas = hit->cas(),
                     .token_sent = hit->token_sent()};
  hit->CopyValue(value.bytes.data());
  return value;
}

void LocalStore::Write(std::string_view key, const ReplicaValue& value, Seconds expiry) {
  store::Writer writer = accessor_.Write(accessor_.MakeKey(key));
  const bool stored = value.kind == ReplicaValue::Kind::kItem &&
                      writer.Put({.value = {value.bytes, ""},
                                  .flags = value.flags,
                                  .expiry = expiry,
                                  .cas = value.cas,
                                  .token_sent = value.token_sent}) == store::PutResult::kStored;
  if (!stored && writer.item()) writer.Remove();
}

void LocalStore::Remove(std::string_view key) { Write(key, {}, kNeverExpires); }

std::optional<size_t> LocalStore::KeepWarm(std::string_view key) {
  store::Writer writer = accessor_.Write(accessor_.MakeKey(key));
  const std::optional<store::ItemView> item = writer.item();
  if (!item) return std::nullopt;
  writer.MarkUsed();
  return item->value_bytes();
}

}  // namespace sherwood::group
