#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Requests to etcd's v3 JSON gateway, and parsers for its replies. The parsers throw UserError for
// an error from etcd or a malformed reply, and ignore unknown fields.

namespace sherwood::group {

struct EtcdRequest {
  std::string_view path;
  std::string body;
  std::string token;  // empty without a login
  std::chrono::seconds timeout{1};
};

struct EtcdReply {
  unsigned status = 0;
  std::string body;
};

// Sends a request. Throws UserError if there is no reply.
using EtcdPost = std::function<EtcdReply(const EtcdRequest&)>;

EtcdRequest EtcdAuthenticate(std::string_view user, std::string_view password);
// The token, which is empty if etcd asks for no login. Nothing if the user or password is wrong.
std::optional<std::string> ReadEtcdAuthenticate(const EtcdReply& reply);
// Whether a request failed for want of a valid token.
bool AsksForEtcdLogin(const EtcdReply& reply, bool had_token);

EtcdRequest EtcdGrant(std::chrono::seconds ttl);
// The new lease's id.
int64_t ReadEtcdGrant(const EtcdReply& reply);

EtcdRequest EtcdKeepAlive(int64_t lease);
// How long the lease now lasts, or nothing if it is lost.
std::optional<std::chrono::seconds> ReadEtcdKeepAlive(const EtcdReply& reply);

EtcdRequest EtcdRevoke(int64_t lease);

EtcdRequest EtcdPut(std::string_view key, int64_t lease);
// The entry's revision.
int64_t ReadEtcdPut(const EtcdReply& reply);

struct EtcdListing {
  struct Entry {
    std::string key;
    int64_t revision = 0;  // of its last change
    int64_t lease = 0;     // 0 for none
  };

  int64_t revision = 0;
  std::vector<Entry> entries;  // sorted by key, and each key once
};

// A linearizable read of the keys that start with `prefix`, which ends in a slash.
EtcdRequest EtcdRange(std::string_view prefix);
EtcdListing ReadEtcdRange(const EtcdReply& reply);

// Text from etcd for a log line: quoted, short and printable.
std::string QuoteEtcdText(std::string_view text);

}  // namespace sherwood::group
