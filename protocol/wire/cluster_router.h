#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "base/key.h"
#include "store/accessor.h"

// The seam between the protocols and a group of servers, which know nothing of each other: how a
// command reaches a store that may be another server's.

namespace sherwood::protocol {

// What a command may do to its key.
enum class AccessType : uint8_t {
  kRead,
  kSet,  // replaces the item whatever it is, so any server that holds a copy may order it
  kChange,
};

// A command for one key, as a client would send it.
struct ForwardedRequest {
  static constexpr uint32_t kAnySize = std::numeric_limits<uint32_t>::max();

  std::string key;
  std::string command;
  AccessType access = AccessType::kRead;
  // The command is not run if the key's value is larger. This bounds the replies in flight.
  uint32_t max_value_bytes = kAnySize;
};

struct ForwardedReply {
  enum class Outcome : uint8_t {
    kAnswered,
    kUnknown,  // it may or may not take effect
    // With these it had none.
    kOverLimit,
    kUnreachable,
    kBusy,
  };

  Outcome outcome = Outcome::kAnswered;
  // With kAnswered, what the client gets.
  std::string bytes;
  // With kOverLimit.
  uint32_t value_bytes = 0;
};

// An errand on its way. `reply` is called once, unless the server stops first.
struct PendingRequest {
  std::shared_ptr<const ForwardedRequest> request;
  std::function<void(ForwardedReply)> reply;
  // Its path is kCopy.
  bool at_replica = false;

  void Fail(ForwardedReply::Outcome outcome) const { reply({.outcome = outcome}); }
};

struct FlushRequest {
  // Empty for all items.
  std::string partition;
  // As a client gives it.
  int64_t delay = 0;
};

// Tells one worker where its commands must run. Not thread-safe.
class RouterHandle {
 public:
  enum class Path : uint8_t {
    kLocal,
    kOwner,
    kReplica,  // here after all, if the relay finds this server's copy fit for it soon
  };

  virtual ~RouterHandle() = default;

  // An answer of kHere holds until Leave. Other threads wait for that, so do nothing slow between.
  virtual void ReadLock() = 0;
  virtual void ReadUnlock() = 0;
  virtual Path Route(const Key& key, AccessType access) = 0;
};

// Thread-safe. It calls back on a thread of its own.
class ClusterRouter {
 public:
  virtual ~ClusterRouter() = default;

  // `accessor` is the worker's own.
  virtual std::unique_ptr<RouterHandle> NewHandle(store::Accessor& accessor) = 0;
  // Errands for one key take effect in this order, if all go home or all are reads at the copy.
  virtual void Send(std::vector<PendingRequest> requests) = 0;
  // Flushes every server. `done` gets what went wrong, or nothing.
  virtual void Flush(FlushRequest request, std::function<void(std::string)> done) = 0;
};

// Carries out on this server's store what the relay brings. Used by the relay's thread.
class LocalExecutor {
 public:
  virtual ~LocalExecutor() = default;

  // An item that the command stores gets `cas`, unless that is 0.
  virtual ForwardedReply Run(const ForwardedRequest& request, uint64_t cas) = 0;
  // Throws UserError.
  virtual void Flush(const FlushRequest& request) = 0;
};

}  // namespace sherwood::protocol
