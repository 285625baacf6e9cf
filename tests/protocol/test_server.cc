#include "tests/protocol/test_server.h"

#include <array>
#include <sstream>

namespace sherwood::protocol {

std::optional<StatList> FakeHost::Stats(std::string_view section) {
  if (section.empty()) return StatList{{"pid", "42"}, {"time", "1"}, {"threads", "1"}};
  if (section == "settings") return StatList{{"detail_enabled", "no"}};
  if (section == "partitions") return StatList{{"a:rbc", "3"}};
  return std::nullopt;
}

void FakeHost::Control(std::vector<std::string> words, std::function<void(std::string)> done) {
  control_words = std::move(words);
  finish_control = std::move(done);
}

TestServer::TestServer(const ProtocolOptions& options, bool evict)
    : store({.memory_bytes = 8 * kMiB, .evict = evict, .now = 1000}),
      service(store, host, options),
      context(service) {}

void TestServer::Pass(Seconds seconds) {
  store.AdvanceClock(store.now() + seconds);
  host.unix_time += seconds;
}

std::function<void()> TestClient::Waker() {
  return [this] { ++wakes_; };
}

std::string TestClient::Send(std::string_view bytes) {
  input_ += bytes;
  std::string replies;
  if (closed() || input_.size() < progress_.wanted) return replies;
  do {
    progress_ =
        room_ ? session_.ProcessWithin(*room_, input_, output_) : session_.Process(input_, output_);
    input_.erase(0, progress_.consumed);
    largest_output_bytes_ = std::max(largest_output_bytes_, output_.size());
    // Short writes, as a socket's are.
    std::array<iovec, 1> front;
    while (output_.Gather(front) != 0) {
      const size_t sent = std::min<size_t>(front[0].iov_len, 5000);
      replies.append(static_cast<const char*>(front[0].iov_base), sent);
      output_.Consume(sent);
    }
  } while (progress_.next == Session::Next::kFlush);
  return replies;
}

bool TestClient::ReceiveIntoStore(std::string_view rest) {
  const size_t received = input_.size();
  input_.resize(progress_.wanted, '?');
  bool whole = false;
  const bool taken =
      session_.ReceiveIntoStore(input_, received, [&](std::span<const iovec> places) {
        size_t filled = 0;
        for (const iovec& place : places) {
          filled += rest.copy(static_cast<char*>(place.iov_base), place.iov_len, filled);
        }
        return whole = received + filled == input_.size();
      });
  if (!whole) input_.resize(received);
  return taken;
}

std::map<std::string, std::string> TestClient::Stats(const std::string& section) {
  std::istringstream lines(Send("stats " + section + "\r\n"));
  std::map<std::string, std::string> stats;
  for (std::string word, name; lines >> word >> name;) lines >> stats[name];
  return stats;
}

std::string RepliesTo(std::string_view input, const ProtocolOptions& options) {
  TestServer server(options);
  return TestClient(server).Send(input);
}

std::string SetCommand(const std::string& key, const std::string& value) {
  return "set " + key + " 0 0 " + std::to_string(value.size()) + "\r\n" + value + "\r\n";
}

std::string BigEndian(uint64_t number, int bytes) {
  std::string text;
  while (bytes-- > 0) text += static_cast<char>(number >> (8 * bytes));
  return text;
}

std::string TestPacket::Encode() const {
  const std::string body = extras + key + value;
  return BigEndian(status ? 0x81 : 0x80, 1) + BigEndian(opcode, 1) + BigEndian(key.size(), 2) +
         BigEndian(extras.size(), 1) + BigEndian(status.value_or(0), 3) +
         BigEndian(body.size(), 4) + "opaq" + BigEndian(cas, 8) + body;
}

}  // namespace sherwood::protocol
