// An input is what one client sends. It runs twice against a real store, once whole and once cut
// into pieces, and must get the same replies.
//
// Its first byte sets the server's flags. In the rest, "<tick>" lets a second pass, and "<20k>"
// stands for 20,000 bytes, so that a short input reaches large values and a full output buffer.

#include <algorithm>
#include <array>
#include <random>

#include "base/formatting.h"
#include "base/key.h"
#include "protocol/binary/binary_packet.h"
#include "tests/fuzz/inputs.h"
#include "tests/protocol/test_server.h"

namespace sherwood::fuzz {
namespace {

class SecretChecker : public protocol::PasswordChecker, public protocol::SaslServer {
 public:
  bool Accepts(std::string_view /*user*/, std::string_view password) const override {
    return password == "secret";
  }
  std::unique_ptr<protocol::SaslExchange> NewExchange() override {
    return std::make_unique<Exchange>();
  }

 private:
  class Exchange : public protocol::SaslExchange {
    std::string Mechanisms() override { return "PLAIN"; }
    Reply Start(std::string_view /*mechanism*/, std::string_view data) override {
      return data.empty() ? Reply{Outcome::kContinue, "challenge"} : Step(data);
    }
    Reply Step(std::string_view data) override {
      return {data == "secret" ? Outcome::kAccepted : Outcome::kRejected};
    }
  };
};

// A server with one client.
class FuzzedSession : private protocol::ClientConnection {
 public:
  FuzzedSession(protocol::Binding binding, unsigned flags)
      : store_({.memory_bytes = kMiB, .evict = (flags & 1) == 0, .now = 1000}),
        service_(store_, host_, OptionsFor(binding, flags)) {}

  void Receive(std::string_view bytes) {
    input_ += bytes;
    if (progress_.next == protocol::NextStep::kClose || input_.size() < progress_.wanted) return;
    do {
      if (progress_.next == protocol::NextStep::kWait) host_.finish_control("OK");
      // With no room after it, so that a read past its end is caught.
      const auto exact = std::make_unique_for_overwrite<char[]>(input_.size());
      progress_ = session_.Process({exact.get(), input_.copy(exact.get(), input_.size())}, output_);
      Require(progress_.consumed <= input_.size(), "a session consumes only what it was given");
      input_.erase(0, progress_.consumed);
      SendReplies();
    } while (progress_.next == protocol::NextStep::kFlush ||
             progress_.next == protocol::NextStep::kWait);
    Require(progress_.wanted <= 2 * kMaxItemBytes, "a session waits for no more than it admits");
  }

  void Tick() {
    store_.AdvanceClock(store_.now() + 1);
    ++host_.unix_time;
  }

  const std::string& replies() const { return replies_; }
  bool hung_up() const { return progress_.next == protocol::NextStep::kClose && session_.failed(); }

 private:
  static constexpr Bytes kMaxItemBytes = 256 * kKiB;

  protocol::ProtocolOptions OptionsFor(protocol::Binding binding, unsigned flags) {
    const bool logs_in = (flags & 2) != 0;
    const bool is_open = (flags & 4) == 0;
    return {.binding = binding,
            .max_item_bytes = (flags & 8) != 0 ? kKiB : kMaxItemBytes,
            .cas_enabled = (flags & 16) == 0,
            .flush_enabled = is_open,
            .dump_enabled = is_open,
            .watch_enabled = is_open,
            .shutdown_enabled = is_open,
            .track_sizes = is_open,
            .sasl = logs_in && binding == protocol::Binding::kBinary ? &checker_ : nullptr,
            .passwords = logs_in && binding == protocol::Binding::kText ? &checker_ : nullptr};
  }

  void SendReplies() {
    Require(output_.size() <= protocol::OutputBuffer::kFullBytes + 2 * kMaxItemBytes,
            "replies are made only so far ahead");
    for (std::array<iovec, 1> front; output_.Gather(front) != 0;) {
      replies_.append(static_cast<const char*>(front[0].iov_base), front[0].iov_len);
      output_.Consume(front[0].iov_len);
    }
  }

  int id() const override { return 7; }
  std::function<void()> Waker() override {
    return [] {};
  }

  SecretChecker checker_;
  protocol::FakeHost host_;
  store::Store store_;
  protocol::Service service_;
  protocol::WorkerContext context_{service_};
  protocol::Session session_{context_, *this};
  protocol::Session::Progress progress_;
  std::string input_;
  protocol::OutputBuffer output_;
  std::string replies_;
};

std::string Expanded(std::string_view text) {
  constexpr size_t kMaxBytes = 400'000;
  const std::vector<std::string_view> parts = PartsOf(text, "<20k>");
  std::string expanded(parts.front());
  for (const std::string_view part : std::span(parts).subspan(1)) {
    if (expanded.size() < kMaxBytes) expanded.append(20'000, 'x');
    expanded += part;
  }
  return expanded;
}

// Any byte can be a cut, but long runs of them take few pieces.
void ReceiveInPieces(std::string_view bytes, std::minstd_rand& random, FuzzedSession& session) {
  const size_t usual_bytes = size_t{1} << random() % 7;
  while (!bytes.empty()) {
    size_t run = 0;
    while (run < bytes.size() && bytes[run] == 'x') run += 1 + run / 2;
    const std::string_view piece = bytes.substr(0, 1 + random() % (usual_bytes + run));
    session.Receive(piece);
    bytes.remove_prefix(piece.size());
  }
}

bool HasLongLine(std::string_view text) {
  return std::ranges::any_of(PartsOf(text, "\n"), [](std::string_view line) {
    return line.size() > protocol::TextParser::kMaxLineBytes;
  });
}

void RequireWholePackets(std::string_view replies) {
  while (!replies.empty()) {
    Require(replies.size() >= sizeof(protocol::binary::Header), "a reply has a whole header");
    const auto header = protocol::binary::Load<protocol::binary::Header>(replies.data());
    const size_t body_bytes = be32toh(header.body_bytes);
    replies.remove_prefix(sizeof header);
    Require(header.magic == protocol::binary::kResponseMagic && body_bytes <= replies.size() &&
                size_t{header.extras_bytes} + be16toh(header.key_bytes) <= body_bytes,
            "a reply's header describes its body");
    replies.remove_prefix(body_bytes);
  }
}

void FuzzSession(protocol::Binding binding, std::string_view input) {
  if (input.empty()) return;
  std::minstd_rand random(HashKey(input, 0));
  FuzzedSession whole(binding, static_cast<uint8_t>(input.front()));
  FuzzedSession cut(binding, static_cast<uint8_t>(input.front()));
  std::string sent;
  for (const std::string_view part : PartsOf(input.substr(1), "<tick>")) {
    const std::string bytes = Expanded(part);
    whole.Receive(bytes);
    ReceiveInPieces(bytes, random, cut);
    whole.Tick();
    cut.Tick();
    sent += bytes;
  }
  if (binding == protocol::Binding::kBinary) RequireWholePackets(whole.replies());
  if (whole.replies() == cut.replies() && whole.hung_up() == cut.hung_up()) return;
  // As in memcached, a long line ends the connection only while its end has not arrived.
  const bool is_prefix = whole.replies().starts_with(cut.replies());
  if (binding == protocol::Binding::kText && cut.hung_up() && is_prefix && HasLongLine(sent))
    return;
  Require(false, "the replies do not depend on how the input is cut",
          "whole: " + Printable(whole.replies()) + "\ncut:   " + Printable(cut.replies()));
}

}  // namespace

void FuzzTextSession(std::string_view input) { FuzzSession(protocol::Binding::kText, input); }
void FuzzBinarySession(std::string_view input) { FuzzSession(protocol::Binding::kBinary, input); }

}  // namespace sherwood::fuzz
