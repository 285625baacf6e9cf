#include "protocol/execute/operations.h"

#include <algorithm>
#include <array>
#include <charconv>

#include "protocol/wire/expiry.h"
#include "protocol/wire/output_buffer.h"

namespace sherwood::protocol {
namespace {

// A longer value is no counter, however much of it is padding.
constexpr size_t kMaxCounterBytes = 1024;

LookupResult LookupResultOf(const store::Writer& writer,
                            const std::optional<store::ItemView>& item) {
  return {writer.found(), item ? &*item : nullptr};
}

// In these requests a CAS of 0 asks for no comparison.
bool CasDiffers(const Request& request, uint64_t cas) {
  const uint64_t wanted = request.if_cas.value_or(0);
  return wanted != 0 && wanted != cas;
}

// Takes what strtoull takes, since memcached does: blanks, a plus, digits, then a blank or the end.
std::optional<uint64_t> ParseCounter(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\n\v\f\r";
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  if (text.starts_with('+')) text.remove_prefix(1);
  uint64_t number = 0;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number);
  if (error != std::errc()) return std::nullopt;
  if (stop != end && *stop != '\0' && kBlanks.find(*stop) == std::string_view::npos) {
    return std::nullopt;
  }
  return number;
}

Status AdmitWithoutItem(const Request& request) {
  if (Joins(request.mode)) return request.create ? Status::kDone : Status::kNotStored;
  if (request.mode == StoreMode::kAdd) return Status::kDone;
  if (request.if_cas) return Status::kNotFound;
  return request.mode == StoreMode::kSet ? Status::kDone : Status::kNotStored;
}

}  // namespace

Seconds Operations::StoreTime(ClientExpiry expiry) const {
  return ToStoreTime(expiry, now(), service_.host());
}

Result Operations::Creation(const Request& request) const {
  Result result{.created = true, .expiry = StoreTime(request.create.value_or(0))};
  if (!request.expiry) return result;
  Seconds other = StoreTime(*request.expiry);
  if (request.touch_after_create) std::swap(other, result.expiry);
  result.interim_expiry = other;
  return result;
}

std::optional<store::ItemView> Operations::Find(const store::Writer& writer, const Key& key) {
  std::optional<store::ItemView> item = writer.item();
  recorder_.Lookup(key.text, LookupResultOf(writer, item));
  return item;
}

std::string_view Operations::CopyValue(const store::ItemView& item) {
  if (old_value_.size() < item.value_bytes()) old_value_.resize(item.value_bytes());
  item.CopyValue(old_value_.data());
  return {old_value_.data(), item.value_bytes()};
}

Result Operations::Put(store::Writer& writer, const store::NewItem& item) {
  Result result{.expiry = item.expiry, .value_bytes = item.value[0].size() + item.value[1].size()};
  const store::PutResult put = writer.Put(item);
  if (put != store::PutResult::kStored) {
    result.status = put == store::PutResult::kTooLarge ? Status::kTooLarge : Status::kNoMemory;
  } else if (const std::optional<store::ItemView> stored = writer.item()) {
    result.cas = CasOf(*stored);
  }
  return result;
}

Result Operations::Assess(const Request& request, const store::ItemView& item) const {
  Result result{.was_fetched = item.fetched(),
                .idle = service_.store().IdleSeconds(item),
                .old_expiry = item.expiry(),
                .expiry = request.expiry ? StoreTime(*request.expiry) : item.expiry(),
                .cas = CasOf(item),
                .value_bytes = item.value_bytes()};
  const Seconds expiry = request.refresh_after_touch ? result.expiry : result.old_expiry;
  const ClientExpiry threshold = request.refresh_before.value_or(0);
  const bool due = item.stale() || (threshold != 0 && expiry < StoreTime(threshold));
  result.won = due && !item.token_sent();
  return result;
}

std::optional<store::ItemView> Operations::BeginFetch(store::Writer& writer, const Request& request,
                                                      bool counted, Result& result) {
  const std::optional<store::ItemView> item = counted ? writer.item() : Find(writer, request.key);
  if (!counted) recorder_.Read(request.key.text, LookupResultOf(writer, item), /*touch=*/true);
  if (item) {
    const Result first_look = result;
    result = Assess(request, *item);
    if (counted) {
      // That look has marked the item since.
      result.was_fetched = first_look.was_fetched;
      result.idle = first_look.idle;
    }
    return item;
  }
  if (!counted) writer.CountRead();
  if (!request.create) return std::nullopt;
  // The expiry is set last, as it may be in the past.
  const Result put = Put(writer, {.cas = request.new_cas});
  if (put.status != Status::kDone) return std::nullopt;
  result = Creation(request);
  result.cas = put.cas;
  result.won = true;
  return writer.item();
}

void Operations::FinishFetch(store::Writer& writer, const Request& request, const Result& result) {
  if (!request.unobtrusive) {
    if (result.created) {
      writer.MarkUsed();
    } else if (request.expiry) {
      writer.CountRead();
    }
  }
  if (const std::optional<store::ItemView> item = writer.item(); item && result.won) {
    writer.SetMarks(item->stale(), /*token_sent=*/true);
  }
  if (result.expiry != result.old_expiry) writer.SetExpiry(result.expiry);
}

Status Operations::Join(const Request& request, const store::ItemView& old, store::NewItem& item) {
  const ProtocolOptions& options = service_.options();
  if (options.cas_enabled && CasDiffers(request, old.cas())) return Status::kCasMismatch;
  const size_t bytes = old.value_bytes() + request.value.size();
  if (!options.Admits(request.key.text.size(), bytes, old.flags())) return Status::kNotStored;
  item.value = {CopyValue(old), request.value};
  if (request.mode == StoreMode::kPrepend) std::swap(item.value[0], item.value[1]);
  item.flags = old.flags();
  item.expiry = old.expiry();
  return Status::kDone;
}

Status Operations::Admit(store::Writer& writer, const Request& request, const store::ItemView& old,
                         store::NewItem& item) {
  if (Joins(request.mode)) return Join(request, old, item);
  if (request.mode == StoreMode::kAdd) {
    writer.MarkUsed();
    return Status::kNotStored;
  }
  if (!request.if_cas) return Status::kDone;
  const uint64_t cas = *request.if_cas;
  const bool outdated = request.invalidate && cas < CasOf(old);
  if (cas == 0 || (cas != CasOf(old) && !outdated)) {
    recorder_.Count(ClassEvent::kCasMismatch, old.size_class());
    return Status::kCasMismatch;
  }
  recorder_.Count(ClassEvent::kCasHit, old.size_class());
  if (outdated) {
    item.expiry = old.expiry();
    item.stale = true;
    item.token_sent = old.token_sent();
  }
  return Status::kDone;
}

const store::StagedValue& Operations::Stage(const Request& request) {
  // Any other store may be refused, and must then have evicted nothing.
  if (request.mode == StoreMode::kSet && !request.if_cas) {
    staged_ = accessor_.Stage(
        request.key, {.value = {request.value}, .flags = request.flags, .cas = request.new_cas});
  }
  staged_value_ = staged_ ? request.value.data() : nullptr;
  return staged_;
}

Result Operations::Store(const Request& request) {
  const bool creating_join = Joins(request.mode) && request.create;
  store::NewItem item{
      .value = {request.value, ""},
      .flags = request.flags,
      .expiry = StoreTime(creating_join ? *request.create : request.expiry.value_or(0)),
      .cas = request.new_cas,
      .staged_pages = IsStaged(request) ? staged_.pages() : nullptr};
  Result result{.status = Status::kTooLarge, .value_bytes = request.value.size()};
  ClassId size_class = 0;
  {
    store::Writer writer = accessor_.Write(
        request.key, Joins(request.mode) ? store::Needs::kValue : store::Needs::kMetadata);
    if (Defers(writer.found())) return {.status = Status::kNotFound};
    const std::optional<store::ItemView> old = Find(writer, request.key);
    if (!request.too_large) {
      if (request.mode != StoreMode::kSet || request.if_cas) writer.CountLookup();
      result.status = old ? Admit(writer, request, *old, item) : AdmitWithoutItem(request);
    }
    if (result.status == Status::kDone) result = Put(writer, item);
    if (result.status == Status::kDone) size_class = writer.item()->size_class();
    // The client meant the old value to be gone, so it must not be served again.
    const bool failed = result.status == Status::kTooLarge || result.status == Status::kNoMemory;
    if (failed && old && request.mode == StoreMode::kSet && writer.item()) writer.Remove();
  }
  if (result.status == Status::kNotFound) recorder_.Count(Event::kCasMiss);
  if (size_class == 0)
    size_class = service_.store().ClassFor(request.key.text.size(), result.value_bytes);
  recorder_.Store(request, result, size_class);
  return result;
}

Result Operations::Arithmetic(const Request& request) {
  store::Writer writer = accessor_.Write(request.key, store::Needs::kValue);
  if (Defers(writer.found())) return {.status = Status::kNotFound};
  const std::optional<store::ItemView> old = Find(writer, request.key);
  writer.CountLookup();
  store::NewItem item{.cas = request.new_cas};
  uint64_t number = request.initial;
  Result result;
  if (old) {
    if (old->value_bytes() == 0 || old->value_bytes() > kMaxCounterBytes) {
      return {.status = Status::kNotNumeric};
    }
    if (CasDiffers(request, CasOf(*old))) return {.status = Status::kCasMismatch};
    const std::optional<uint64_t> counter = ParseCounter(CopyValue(*old));
    if (!counter) return {.status = Status::kNotNumeric};
    number =
        request.decrement ? *counter - std::min(*counter, request.delta) : *counter + request.delta;
    recorder_.Count(request.decrement ? ClassEvent::kDecrHit : ClassEvent::kIncrHit,
                    old->size_class());
    item.flags = old->flags();
    result.old_expiry = old->expiry();
    result.expiry = request.expiry ? StoreTime(*request.expiry) : old->expiry();
  } else if (request.create) {
    result = Creation(request);
  } else {
    recorder_.Count(request.decrement ? Event::kDecrMiss : Event::kIncrMiss);
    return {.status = Status::kNotFound};
  }
  std::array<char, kMaxDigits> digits;
  item.value = {std::string_view(digits.data(), PutNumber(digits.data(), number)), ""};
  item.expiry = result.expiry;
  const Result put = Put(writer, item);
  if (put.status != Status::kDone) return put;
  // Like a read, this marks the counter as fetched.
  if (old && writer.item()) writer.MarkUsed();
  result.cas = put.cas;
  result.value_bytes = put.value_bytes;
  result.number = number;
  return result;
}

Result Operations::Delete(const Request& request, std::string_view command) {
  store::Writer writer = accessor_.Write(request.key);
  const std::optional<store::ItemView> old = Find(writer, request.key);
  if (old && request.if_cas && *request.if_cas != CasOf(*old)) {
    recorder_.Count(Event::kDeleteMiss);
    return {.status = Status::kCasMismatch};
  }
  if (!old || !request.invalidate) {
    recorder_.Delete(request.key.text, LookupResultOf(writer, old), command);
  }
  if (!old) {
    writer.CountAbsentRemove();
    return {.status = Status::kNotFound};
  }
  if (request.keep_key) {
    const bool same_cas = request.new_cas == 0 && !request.invalidate;
    return Put(writer, {.flags = request.flags,
                        .expiry = StoreTime(request.expiry.value_or(0)),
                        .cas = same_cas ? old->cas() : request.new_cas,
                        .stale = request.invalidate});
  }
  if (request.invalidate) {
    writer.SetMarks(/*stale=*/true, /*token_sent=*/false);
    writer.SetCas(request.new_cas);
    if (request.expiry && writer.item()) writer.SetExpiry(StoreTime(*request.expiry));
  } else {
    writer.Remove();
  }
  return {};
}

bool Operations::Flush(ClientExpiry delay) {
  recorder_.Count(Event::kFlush);
  if (!service_.options().flush_enabled) return false;
  service_.store().FlushAll(delay > 0 ? StoreTime(delay) : now());
  return true;
}

}  // namespace sherwood::protocol
