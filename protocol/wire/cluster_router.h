#pragma once

#include <cstdint>
#include <functional>
#include <future>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "base/key.h"
#include "store/accessor.h"

// The interface through which a command reaches a store that may be another server's. It keeps the
// wire protocols and the group independent of each other.

namespace sherwood::protocol {

// What a command may do to its key.
enum class AccessType : uint8_t {
  kRead,
  kSet,     // a blind write, so any server that holds a replica may coordinate it
  kChange,  // any other write, which only the key's owner may order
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
    kUnknown,  // the command may or may not take effect
    // With the outcomes below, the command had no effect.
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

// A request that awaits its reply. `reply` is called once, unless the server stops first.
struct PendingRequest {
  std::shared_ptr<const ForwardedRequest> request;
  std::function<void(ForwardedReply)> reply;
  // True if the request was routed to Path::kReplica.
  bool at_replica = false;

  void Fail(ForwardedReply::Outcome outcome) const { reply({.outcome = outcome}); }
};

struct FlushRequest {
  // Empty for all items.
  std::string partition;
  // The argument of `flush_all`, as a ClientExpiry.
  int64_t delay = 0;
};

// Tells one worker where its commands must run. Not thread-safe.
class RouterHandle {
 public:
  enum class Path : uint8_t {
    kLocal,
    kOwner,
    kReplica,  // the router tries this server's replica first, and then the owner
  };

  virtual ~RouterHandle() = default;

  // An RCU read-side section. Call Route inside it; a result of kLocal holds until ReadUnlock. The
  // router's thread waits for the section to end, so do nothing slow in it.
  virtual void ReadLock() = 0;
  virtual void ReadUnlock() = 0;
  virtual Path Route(const Key& key, AccessType access) = 0;
};

// Runs commands wherever in the group their keys are served. Thread-safe. It calls back on a thread
// of its own.
class ClusterRouter {
 public:
  virtual ~ClusterRouter() = default;

  // `accessor` is the worker's own.
  virtual std::unique_ptr<RouterHandle> NewHandle(store::Accessor& accessor) = 0;
  // Requests for one key take effect in the order given, provided that all go to the owner or all
  // are reads at the replica.
  virtual void Send(std::vector<PendingRequest> requests) = 0;
  // Flushes every server. `done` gets the error, or an empty string on success.
  virtual void Flush(FlushRequest request, std::function<void(std::string)> done) = 0;
};

// Runs the ClusterRouter's requests on this server's store. Used by the router's thread.
class LocalExecutor {
 public:
  virtual ~LocalExecutor() = default;

  // An item that the command stores gets `cas`, unless that is 0.
  virtual ForwardedReply Run(const ForwardedRequest& request, uint64_t cas) = 0;
  // Starts a flush, and does not wait for a slow one. The future gives the error, or an empty
  // string on success.
  virtual std::future<std::string> Flush(const FlushRequest& request) = 0;
};

}  // namespace sherwood::protocol
