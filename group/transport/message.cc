#include "group/transport/message.h"

#include <fmt/format.h>

#include <bit>
#include <boost/mp11/algorithm.hpp>
#include <boost/pfr/core.hpp>
#include <cmath>
#include <cstring>
#include <type_traits>

#include "base/user_error.h"

namespace sherwood::group {
namespace {

static_assert(std::endian::native == std::endian::little);

using Length = uint32_t;

template <typename T>
constexpr bool kIsList = false;
template <typename T>
constexpr bool kIsList<std::vector<T>> = true;

constexpr protocol::AccessType LastOf(protocol::AccessType /*any*/) {
  return protocol::AccessType::kChange;
}
constexpr ReplicaValue::Kind LastOf(ReplicaValue::Kind /*any*/) {
  return ReplicaValue::Kind::kNotReplicable;
}
constexpr protocol::ForwardedReply::Outcome LastOf(protocol::ForwardedReply::Outcome /*any*/) {
  return protocol::ForwardedReply::Outcome::kBusy;
}

template <typename T>
void Encode(const T& field, std::string& to) {
  if constexpr (std::is_scalar_v<T>) {
    to.append(reinterpret_cast<const char*>(&field), sizeof field);
  } else if constexpr (std::is_same_v<T, std::string>) {
    Encode(static_cast<Length>(field.size()), to);
    to += field;
  } else if constexpr (kIsList<T>) {
    Encode(static_cast<Length>(field.size()), to);
    for (const auto& element : field) Encode(element, to);
  } else {
    boost::pfr::for_each_field(field, [&](const auto& part) { Encode(part, to); });
  }
}

std::string_view TakeBytes(std::string_view& from, size_t bytes) {
  if (bytes > from.size()) throw UserError("a message ends before its last field");
  const std::string_view taken = from.substr(0, bytes);
  from.remove_prefix(bytes);
  return taken;
}

template <typename Number>
Number TakeNumber(std::string_view& from) {
  Number number;
  std::memcpy(&number, TakeBytes(from, sizeof number).data(), sizeof number);
  return number;
}

template <typename T>
void Decode(std::string_view& from, T& field) {
  if constexpr (std::is_same_v<T, bool>) {
    field = TakeNumber<uint8_t>(from) != 0;
  } else if constexpr (std::is_enum_v<T>) {
    field = static_cast<T>(TakeNumber<std::underlying_type_t<T>>(from));
    if (field > LastOf(field)) throw UserError("a message holds an unknown choice");
  } else if constexpr (std::is_floating_point_v<T>) {
    field = TakeNumber<T>(from);
    if (!std::isfinite(field) || field < 0) throw UserError("a message holds an impossible rate");
  } else if constexpr (std::is_scalar_v<T>) {
    field = TakeNumber<T>(from);
  } else if constexpr (std::is_same_v<T, std::string>) {
    field = TakeBytes(from, TakeNumber<Length>(from));
  } else if constexpr (kIsList<T>) {
    for (auto left = TakeNumber<Length>(from); left > 0; --left) Decode(from, field.emplace_back());
  } else {
    boost::pfr::for_each_field(field, [&](auto& part) { Decode(from, part); });
    if constexpr (requires { field.key; }) {
      if (field.key.empty() || field.key.size() > kMaxKeyBytes) {
        throw UserError(fmt::format("a message holds a key of {} bytes", field.key.size()));
      }
    }
  }
}

}  // namespace

void AppendFrame(const Message& message, std::string& to) {
  const size_t start = to.size();
  Encode(Length{0}, to);
  Encode(static_cast<uint8_t>(message.index()), to);
  std::visit([&](const auto& body) { Encode(body, to); }, message);
  const auto length = static_cast<Length>(to.size() - start - sizeof(Length));
  std::memcpy(&to[start], &length, sizeof length);
}

std::optional<Message> TakeFrame(std::string_view& input, size_t max_bytes) {
  if (input.size() < sizeof(Length)) return std::nullopt;
  std::string_view rest = input;
  const auto length = TakeNumber<Length>(rest);
  if (length > max_bytes) {
    throw UserError(
        fmt::format("a message of {} bytes is over the limit of {}", length, max_bytes));
  }
  if (length > rest.size()) return std::nullopt;
  std::string_view frame = TakeBytes(rest, length);
  input = rest;

  constexpr size_t kKinds = std::variant_size_v<Message>;
  const auto kind = TakeNumber<uint8_t>(frame);
  if (kind >= kKinds) throw UserError(fmt::format("a message is of the unknown kind {}", kind));
  Message message;
  boost::mp11::mp_with_index<kKinds>(
      kind, [&](auto index) { Decode(frame, message.emplace<decltype(index)::value>()); });
  if (!frame.empty()) throw UserError("a message goes on after its last field");
  return message;
}

}  // namespace sherwood::group
