#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace sherwood::protocol {

using StatList = std::vector<std::pair<std::string, std::string>>;

// What the protocols need of the server around them. Thread-safe.
class Host {
 public:
  virtual ~Host() = default;

  // The wall clock, for expiry times given as dates. It may jump; the store's clock does not.
  virtual int64_t UnixTime() const = 0;

  // The server's part of `stats` (section ""): pid, uptime, rusage, connections, bytes read and
  // written, threads. The whole of the sections "settings", "conns", "partitions", "controller",
  // "rbc", "hotkeys", "group" and "hotset". Otherwise nullopt.
  virtual std::optional<StatList> Stats(std::string_view section) = 0;
  virtual void ResetStats() = 0;

  // Runs `rbc`, `requests`, `controller`, `partition`, `cache_memlimit` or `refresh_certs` away
  // from the workers. Then calls `done`, on any thread, with the reply line without its CRLF.
  virtual void Control(std::vector<std::string> words, std::function<void(std::string)> done) = 0;

  virtual void SetVerbosity(unsigned level) = 0;
  // Every stop is graceful.
  virtual void Shutdown() = 0;
};

// What a Session needs of its connection.
class ClientConnection {
 public:
  virtual ~ClientConnection() = default;

  // The descriptor, which `watch` lines name.
  virtual int id() const = 0;
  // A function that any thread may call, even after the connection has closed. It makes the
  // worker call Session::Process again soon.
  virtual std::function<void()> Waker() = 0;
};

}  // namespace sherwood::protocol
