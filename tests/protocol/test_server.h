#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "protocol/session.h"
#include "store/store.h"

namespace sherwood::protocol {

// A Host that only remembers what it was asked.
class FakeHost : public Host {
 public:
  int64_t UnixTime() const override { return unix_time; }
  std::optional<StatList> Stats(std::string_view section) override;
  void ResetStats() override { ++resets; }
  void Control(std::vector<std::string> words, std::function<void(std::string)> done) override;
  void SetVerbosity(unsigned level) override { verbosity = level; }
  void Shutdown() override { shutdown = true; }

  int64_t unix_time = 1'800'000'000;
  int resets = 0;
  unsigned verbosity = 0;
  bool shutdown = false;
  std::vector<std::string> control_words;
  std::function<void(std::string)> finish_control;
};

// A real store and service, with no threads, sockets or clocks.
struct TestServer {
  explicit TestServer(const ProtocolOptions& options = {}, bool evict = true);

  // Moves the store's clock and the wall clock.
  void Pass(Seconds seconds);

  FakeHost host;
  store::Store store;
  Service service;
  WorkerContext context;
};

// Drives a Session as a connection does.
class TestClient : private ClientConnection {
 public:
  explicit TestClient(WorkerContext& context) : session_(context, *this) {}
  explicit TestClient(TestServer& server) : TestClient(server.context) {}

  // Returns all that the session says before it needs input, waits or closes.
  std::string Send(std::string_view bytes);
  // From now on, Send uses ProcessWithin.
  void LimitRoom(size_t bytes) { room_ = bytes; }
  // Offers the rest of the request that was begun, as a socket that holds it would. True if the
  // session took it; the next Send then runs it.
  bool ReceiveIntoStore(std::string_view rest);
  std::map<std::string, std::string> Stats(const std::string& section = "");

  const Session& session() const { return session_; }
  bool closed() const { return progress_.next == Session::Next::kClose; }
  bool waits() const { return progress_.next == Session::Next::kWait; }
  const Session::Progress& progress() const { return progress_; }
  size_t unconsumed_bytes() const { return input_.size(); }
  size_t largest_output_bytes() const { return largest_output_bytes_; }
  int wakes() const { return wakes_; }

 private:
  int id() const override { return 7; }
  std::function<void()> Waker() override;

  Session session_;
  Session::Progress progress_;
  std::string input_;
  OutputBuffer output_;
  std::optional<size_t> room_;
  size_t largest_output_bytes_ = 0;
  int wakes_ = 0;
};

// A fresh server's replies.
std::string RepliesTo(std::string_view input, const ProtocolOptions& options = {});

std::string SetCommand(const std::string& key, const std::string& value);

// The fields of a binary packet that vary. A reply has a status.
struct TestPacket {
  uint8_t opcode = 0;
  std::string extras;
  std::string key;
  std::string value;
  uint64_t cas = 0;
  std::optional<uint16_t> status;

  std::string Encode() const;
};

std::string BigEndian(uint64_t number, int bytes);

}  // namespace sherwood::protocol
