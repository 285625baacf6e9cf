// An input is a script for a group of three, with "||" between its steps. The first byte picks the
// consistency. A step is a letter, a digit for the member or for the link, and the rest:
//
//   c  the member's client sends the rest
//   h  the key in the rest becomes hot
//   f  the link carries a frame with the rest as its body
//   b  the link carries the rest as it is
//   m  the rest overwrites what waits for the link, at the offset in its first byte. That keeps the
//      stamps of a real exchange, which a fuzzer could not guess.
//   d  the link delivers one frame
//   t  a tenth of a second passes, and all links deliver
//   u  the link closes and opens again
//
// A group is slow to set up, so an input that starts with '!' goes to the parsers alone: as the
// body of a frame, and as a reply of etcd's.

#include <array>

#include "base/user_error.h"
#include "group/membership/etcd_json.h"
#include "tests/fuzz/inputs.h"
#include "tests/group/test_group.h"

namespace sherwood::fuzz {
namespace {

using namespace std::chrono_literals;

std::string EncodedFrame(const group::Message& message) {
  std::string frame;
  group::AppendFrame(message, frame);
  return frame;
}

void RunLinkParsers(std::string_view body) {
  AcceptOrRefuse([frame = LengthField(body.size()) + std::string(body)] {
    std::string_view rest = frame;
    const std::string encoded = EncodedFrame(group::TakeFrame(rest, kMiB).value());
    rest = encoded;
    Require(EncodedFrame(group::TakeFrame(rest, kMiB).value()) == encoded,
            "a message survives the wire");
  });
  const group::EtcdReply reply{body.starts_with(' ') ? 500U : 200U, std::string(body)};
  AcceptOrRefuse([&] { group::ReadEtcdAuthenticate(reply); });
  AcceptOrRefuse([&] { group::AsksForEtcdLogin(reply, /*had_token=*/true); });
  AcceptOrRefuse([&] { group::ReadEtcdGrant(reply); });
  AcceptOrRefuse([&] { group::ReadEtcdKeepAlive(reply); });
  AcceptOrRefuse([&] { group::ReadEtcdPut(reply); });
  AcceptOrRefuse([&] { group::ReadEtcdRange(reply); });
}

class FuzzedGroup {
 public:
  explicit FuzzedGroup(group::Consistency consistency)
      : group_(kSize, {.consistency = consistency, .max_item_bytes = kMiB}) {
    for (size_t index = 0; index < kSize; ++index) clients_[index].emplace(*group_[index].worker);
  }

  void Run(char action, size_t number, std::string_view rest) {
    const size_t from = number % kSize;
    const size_t to = (from + 1 + number / kSize % (kSize - 1)) % kSize;
    std::string& outbox = group_[from].member.context().peers[to].outbox;
    if (action == 'c') {
      Send(from, rest);
    } else if (action == 'h' && !rest.empty()) {
      Heat(from, rest.substr(0, kMaxKeyBytes));
    } else if (action == 'f' || action == 'b') {
      const std::string bytes = (action == 'f' ? LengthField(rest.size()) : "") + std::string(rest);
      AcceptOrRefuse([&] { Greet(to, bytes); });
      outbox += bytes;
    } else if (action == 'm' && !rest.empty() && !outbox.empty()) {
      const size_t offset = static_cast<uint8_t>(rest.front()) % outbox.size();
      rest.substr(1).copy(&outbox[offset], outbox.size() - offset);
    } else if (action == 'd') {
      Deliver(from, to);
    } else if (action == 't') {
      Pass(100ms);
    } else if (action == 'u') {
      Relink(from, to);
    }
  }

  // With new links and honest peers, the group must come back from whatever it was told.
  void RequireRecovery() {
    Pass(100ms);
    for (size_t from = 0; from < kSize; ++from) Relink(from, (from + 1) % kSize);
    const auto waits = [](const auto& client) { return client->waits(); };
    for (int step = 0; std::ranges::any_of(clients_, waits); ++step) {
      Require(step < 1000, "every client gets its answer");
      Pass(400ms);
    }
  }

 private:
  static constexpr size_t kSize = 3;

  void Send(size_t index, std::string_view bytes) {
    if (auto& finish = group_[index].host.finish_control) std::exchange(finish, {})("OK");
    clients_[index]->Send(bytes);
    group_[index].Handle();
  }

  // As if the frame were the first on a new link.
  void Greet(size_t index, std::string_view frame) {
    const std::optional<group::Message> first = group::TakeFrame(frame, kMiB);
    if (!first || !std::holds_alternative<group::message::Hello>(*first)) return;
    const group::MemberId peer =
        group_[index].member.IdentifyPeer(std::get<group::message::Hello>(*first));
    Require(peer < kSize && peer != index, "a greeting is recognised only as a peer's");
  }

  void Heat(size_t index, std::string_view key) {
    group::TestMember& server = group_[index];
    const Key hashed = store::Accessor(server.store).MakeKey(key);
    for (int sample = 0; sample < 8; ++sample) {
      server.service.hot_keys().Add(hashed, /*is_write=*/false, 1000, server.store.now());
    }
    for (int step = 0; step < 4; ++step) Pass(400ms);
  }

  // A link that carries nonsense is closed, as it is by the daemon.
  bool Deliver(size_t from, size_t to) try {
    return group_.DeliverOne(from, to);
  } catch (const UserError&) {
    Relink(from, to);
    return true;
  }

  void Relink(size_t a, size_t b) {
    group_.Unlink(a, b);
    group_.Unlink(b, a);
    group_.Link(a, b);
  }

  void Pass(std::chrono::milliseconds time) {
    group_.Tick(time);
    int rounds = 0;
    for (bool moved = true; std::exchange(moved, false);) {
      Require(++rounds < 10'000, "the members fall silent while no time passes");
      for (size_t from = 0; from < kSize; ++from) {
        moved |= Deliver(from, (from + 1) % kSize);
        moved |= Deliver(from, (from + 2) % kSize);
      }
    }
    for (size_t index = 0; index < kSize; ++index) Send(index, "");
  }

  group::TestGroup group_;
  std::array<std::optional<protocol::TestClient>, kSize> clients_;
};

}  // namespace

void FuzzGroup(std::string_view input) {
  if (input.empty()) return;
  if (input.front() == '!') return RunLinkParsers(input.substr(1));
  FuzzedGroup group(input.front() % 2 == 0 ? group::Consistency::kStrong
                                           : group::Consistency::kEventual);
  for (const std::string_view step : PartsOf(input.substr(1), "||")) {
    if (step.size() >= 2) group.Run(step[0], static_cast<uint8_t>(step[1]), step.substr(2));
  }
  group.RequireRecovery();
}

}  // namespace sherwood::fuzz
