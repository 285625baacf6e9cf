#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "base/units.h"
#include "protocol/wire/cluster_router.h"
#include "store/stats/hot_keys.h"

// What the servers of a group say to each other. docs/group-protocol.md tells when. On the wire
// the fields stand in the order that they have here.

namespace sherwood::group {

inline constexpr uint32_t kLinkVersion = 1;

// A version, and below it the server that wrote it. It is never 0.
using Stamp = uint64_t;

// One stay of a key in the hot set, and a moment of it.
struct KeyStamp {
  std::string key;
  Stamp generation = 0;
  Stamp stamp = 0;
};

// What a key holds.
struct ReplicaValue {
  enum class Kind : uint8_t {
    kNothing,
    kItem,
    kNotReplicable,  // an item that only its home can serve
  };

  Kind kind = Kind::kNothing;
  std::string bytes;
  uint32_t flags = 0;
  Seconds expiry = kNeverExpires;  // on the sender's clock
  uint64_t cas = 0;
  bool token_sent = false;
};

namespace message {

// The first message in each direction, unless that is a Rejection.
struct Hello {
  uint32_t version = kLinkVersion;
  std::string address;
  std::string config_fingerprint;
  uint64_t view = 0;
  int64_t clock_ms = 0;
};
struct Rejection {
  std::string cause;
};

struct LeaseRequest {
  int64_t asked_at_ns = 0;
};
struct LeaseGrant {
  int64_t asked_at_ns = 0;
  int64_t clock_ms = 0;
};

struct Forward {
  uint64_t id = 0;
  protocol::ForwardedRequest request;
};
struct Answer {
  uint64_t id = 0;
  protocol::ForwardedReply reply;
};

// To a home, each epoch: its keys that are hot here, and those of which the copy is lacking.
struct Report {
  std::vector<store::KeyRate> rates;
  std::vector<KeyStamp> invalid_replicas;
};

struct Invalidate {
  KeyStamp at;
};
struct Drop {
  KeyStamp at;
};
// Answers either of those two.
struct Acknowledge {
  KeyStamp at;
  bool accepted = false;
};
struct Abandon {
  KeyStamp at;
};
struct Update {
  KeyStamp at;
  // The key enters the hot set.
  bool enters_hot_set = false;
  ReplicaValue value;
};
// The sender has gained or lost a link.
struct Renew {};

struct Flush {
  uint64_t id = 0;
  protocol::FlushRequest request;
};
struct Flushed {
  uint64_t id = 0;
  std::string error;
};

}  // namespace message

// A frame's kind is the place in this list, so add only at the end.
using Message =
    std::variant<message::Hello, message::Rejection, message::LeaseRequest, message::LeaseGrant,
                 message::Forward, message::Answer, message::Report, message::Invalidate,
                 message::Drop, message::Acknowledge, message::Abandon, message::Update,
                 message::Renew, message::Flush, message::Flushed>;

void AppendFrame(const Message& message, std::string& to);

// Takes the first frame off `input`, unless it is incomplete. Throws UserError for one that is
// malformed or longer than `max_bytes`.
std::optional<Message> TakeFrame(std::string_view& input, size_t max_bytes);

}  // namespace sherwood::group
