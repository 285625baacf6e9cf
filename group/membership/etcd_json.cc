#include "group/membership/etcd_json.h"

#include <fmt/format.h>
#include <openssl/evp.h>

#include <algorithm>
#include <charconv>
#include <nlohmann/json.hpp>

#include "base/user_error.h"

namespace sherwood::group {
namespace {

using Json = nlohmann::json;

std::string ToBase64(std::string_view bytes) {
  std::string text((bytes.size() + 2) / 3 * 4 + 1, '\0');
  text.resize(EVP_EncodeBlock(reinterpret_cast<unsigned char*>(text.data()),
                              reinterpret_cast<const unsigned char*>(bytes.data()),
                              static_cast<int>(bytes.size())));
  return text;
}

std::string FromBase64(std::string_view text) {
  std::string bytes(text.size(), '\0');
  const int decoded = EVP_DecodeBlock(reinterpret_cast<unsigned char*>(bytes.data()),
                                      reinterpret_cast<const unsigned char*>(text.data()),
                                      static_cast<int>(text.size()));
  // OpenSSL counts the padding as bytes.
  bytes.resize(std::max<ptrdiff_t>(0, decoded - std::ranges::count(text, '=')));
  if (ToBase64(bytes) != text) {
    throw UserError(fmt::format("the reply's key {} is not base64", QuoteEtcdText(text)));
  }
  return bytes;
}

const Json* FindField(const Json& object, const char* name) {
  const auto found = object.find(name);
  return found == object.end() ? nullptr : &*found;
}

const Json& RequiredField(const Json& object, const char* name) {
  if (const Json* field = FindField(object, name)) return *field;
  throw UserError(fmt::format("the reply has no \"{}\"", name));
}

// The gateway writes a 64-bit integer as a string, and leaves it out if it is 0.
int64_t IntegerField(const Json& object, const char* name) {
  const Json* field = FindField(object, name);
  if (field == nullptr) return 0;
  if (const auto* text = field->get_ptr<const std::string*>()) {
    int64_t number = 0;
    const char* const end = text->data() + text->size();
    const std::from_chars_result result = std::from_chars(text->data(), end, number);
    if (result.ec == std::errc() && result.ptr == end) return number;
  }
  throw UserError(fmt::format("the reply's \"{}\" is not a 64-bit integer in a string", name));
}

int64_t PositiveField(const Json& object, const char* name) {
  const int64_t number = IntegerField(object, name);
  if (number <= 0) throw UserError(fmt::format("the reply has no \"{}\" above 0", name));
  return number;
}

int64_t HeaderRevision(const Json& object) {
  return PositiveField(RequiredField(object, "header"), "revision");
}

constexpr unsigned kHttpOk = 200;

Json ParseOrDiscard(const EtcdReply& reply) {
  return Json::parse(reply.body, nullptr, /*allow_exceptions=*/false);
}

// The error of a stream, such as keepalive's, is nested and may come with status 200.
std::optional<std::string> ErrorMessageIn(const Json& root) {
  const Json* error = FindField(root, "error");
  const Json* message =
      FindField(error != nullptr && error->is_object() ? *error : root, "message");
  if (message == nullptr || !message->is_string()) return std::nullopt;
  return message->get<std::string>();
}

// etcd sends this one as plain text.
void RefuseCommonName(const EtcdReply& reply) {
  if (!reply.body.starts_with("CommonName of client")) return;
  throw UserError(
      "with logins on, its gateway takes only a client certificate without a Common Name, and "
      "the one in --group-etcd-cert-file has one");
}

Json ParseEtcdReply(const EtcdReply& reply) {
  RefuseCommonName(reply);
  Json root = ParseOrDiscard(reply);
  if (!root.is_object()) {
    throw UserError(fmt::format("status {} with {}, which is not from etcd's v3 JSON gateway",
                                reply.status, QuoteEtcdText(reply.body)));
  }
  if (reply.status == kHttpOk && FindField(root, "error") == nullptr) return root;
  throw UserError(fmt::format("status {} with {}", reply.status,
                              QuoteEtcdText(ErrorMessageIn(root).value_or(reply.body))));
}

}  // namespace

EtcdRequest EtcdAuthenticate(std::string_view user, std::string_view password) {
  const Json body = {{"name", user}, {"password", password}};
  // etcd hashes the password, which is slow on purpose.
  return {.path = "/v3/auth/authenticate",
          .body = body.dump(-1, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace),
          .timeout = std::chrono::seconds(3)};
}

// Only etcd's own messages are quoted: another reply may hold the token, or repeat the password.
std::optional<std::string> ReadEtcdAuthenticate(const EtcdReply& reply) {
  RefuseCommonName(reply);
  const Json root = ParseOrDiscard(reply);
  if (const Json* field = FindField(root, "token"); field != nullptr && field->is_string()) {
    std::string token = field->get<std::string>();
    const auto fits_a_header = [](char c) { return c > ' ' && c <= '~'; };
    if (!token.empty() && std::ranges::all_of(token, fits_a_header)) return token;
  }
  const std::string message = ErrorMessageIn(root).value_or("");
  if (message == "etcdserver: authentication is not enabled") return "";
  if (message.starts_with("etcdserver: authentication failed")) return std::nullopt;
  throw UserError(
      fmt::format("the login got status {} with {}", reply.status,
                  message.starts_with("etcdserver: ") ? QuoteEtcdText(message) : "no valid token"));
}

bool AsksForEtcdLogin(const EtcdReply& reply, bool had_token) {
  const std::string message = ErrorMessageIn(ParseOrDiscard(reply)).value_or("");
  // Logins were turned on since. The second is what an etcd that checks certificates says.
  if (!had_token) {
    return message.ends_with("user name is empty") || message.ends_with("permission denied");
  }
  // The token has expired, or users or roles have changed since it was given.
  return message.ends_with("invalid auth token") ||
         message.ends_with("revision of auth store is old") ||
         message.ends_with("revision in header is old");
}

EtcdRequest EtcdGrant(std::chrono::seconds ttl) {
  return {"/v3/lease/grant", fmt::format(R"({{"TTL":"{}"}})", ttl.count())};
}

int64_t ReadEtcdGrant(const EtcdReply& reply) { return PositiveField(ParseEtcdReply(reply), "ID"); }

EtcdRequest EtcdKeepAlive(int64_t lease) {
  return {"/v3/lease/keepalive", fmt::format(R"({{"ID":"{}"}})", lease)};
}

std::optional<std::chrono::seconds> ReadEtcdKeepAlive(const EtcdReply& reply) {
  const Json root = ParseEtcdReply(reply);
  const Json& result = RequiredField(root, "result");
  PositiveField(result, "ID");
  const std::chrono::seconds ttl(IntegerField(result, "TTL"));
  if (ttl > std::chrono::hours(24)) {
    throw UserError(fmt::format("the reply's lease of {} s is longer than a day", ttl.count()));
  }
  return ttl.count() > 0 ? std::optional(ttl) : std::nullopt;
}

EtcdRequest EtcdRevoke(int64_t lease) {
  return {"/v3/lease/revoke", fmt::format(R"({{"ID":"{}"}})", lease)};
}

EtcdRequest EtcdPut(std::string_view key, int64_t lease) {
  return {"/v3/kv/put", fmt::format(R"({{"key":"{}","lease":"{}"}})", ToBase64(key), lease)};
}

int64_t ReadEtcdPut(const EtcdReply& reply) { return HeaderRevision(ParseEtcdReply(reply)); }

// Not `keys_only`, with which etcd 3.7 leaves out the leases too. Our values are empty anyway.
EtcdRequest EtcdRange(std::string_view prefix) {
  std::string end(prefix);
  ++end.back();
  return {"/v3/kv/range",
          fmt::format(R"({{"key":"{}","range_end":"{}"}})", ToBase64(prefix), ToBase64(end))};
}

EtcdListing ReadEtcdRange(const EtcdReply& reply) {
  const Json root = ParseEtcdReply(reply);
  EtcdListing listing{.revision = HeaderRevision(root)};
  if (const Json* entries = FindField(root, "kvs")) {
    if (!entries->is_array()) throw UserError("the reply's \"kvs\" is not an array");
    for (const Json& entry : *entries) {
      const auto* key = RequiredField(entry, "key").get_ptr<const std::string*>();
      if (key == nullptr) throw UserError("the reply's \"key\" is not a string");
      listing.entries.push_back(
          {FromBase64(*key), PositiveField(entry, "mod_revision"), IntegerField(entry, "lease")});
    }
  }
  // A partial list would make this server take over the keys of a member that still serves them.
  if (IntegerField(root, "count") != std::ssize(listing.entries)) {
    throw UserError("the reply's \"count\" is not the number of its entries");
  }
  std::ranges::sort(listing.entries, {}, &EtcdListing::Entry::key);
  const auto twice = std::ranges::adjacent_find(listing.entries, {}, &EtcdListing::Entry::key);
  if (twice != listing.entries.end()) {
    throw UserError(fmt::format("the reply lists {} twice", QuoteEtcdText(twice->key)));
  }
  return listing;
}

std::string QuoteEtcdText(std::string_view text) {
  constexpr size_t kMax = 120;
  std::string shown(text.substr(0, kMax));
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
  return fmt::format("'{}{}'", shown, text.size() > kMax ? "..." : "");
}

}  // namespace sherwood::group
