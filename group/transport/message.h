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

// The messages between the servers of a group. docs/internals/group-protocol.md tells when each is
// sent. Fields are encoded in the order of their declaration.

namespace sherwood::group {

inline constexpr uint32_t kLinkVersion = 1;

// A logical timestamp: version << 7 | the writer's MemberId. It is never 0.
using Stamp = uint64_t;

// Names one write of a hot key. The generation is new each time that the key enters the hot set.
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
    kNotReplicable,  // an item that only its owner can serve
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
  std::string config_fingerprint;  // the settings on which members must agree, written as flags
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

// Sent to each owner once an epoch: the local access rates of its hottest keys, and the replicas of
// its keys that are invalid or evicted here.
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
// Answers an Invalidate or a Drop.
struct Acknowledge {
  KeyStamp at;
  bool accepted = false;
};
struct Abandon {
  KeyStamp at;
};
struct Update {
  KeyStamp at;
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

// A frame's kind is its index in this list, so add only at the end.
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
