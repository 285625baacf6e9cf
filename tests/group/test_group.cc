#include "tests/group/test_group.h"

#include <algorithm>
#include <numeric>

#include "base/user_error.h"
#include "protocol/forwarding/forwarded_commands.h"

namespace sherwood::group {

using namespace std::chrono_literals;

TestMember::TestMember(const GroupOptions& options, const BootTime& now,
                       std::chrono::seconds clock_ahead)
    : store({.memory_bytes = 16 * kMiB}),
      service(store, host, {}),
      member(options, {store, service.hot_keys(), *this, [&now] { return now; },
                       [&now, clock_ahead] {
                         return now.time_since_epoch() + 1'800'000'000s + clock_ahead;
                       }}) {
  operations_.recorder().set_connection(*this);
  service.set_cluster_router(this);
  worker.emplace(service);
}

void TestMember::Handle(const std::function<void()>& event) {
  member.BeginEvent();
  event();
  for (const auto& task : std::exchange(posted_, {})) task();
  while (member.EndEvent()) member.BeginEvent();
}

std::unique_ptr<protocol::RouterHandle> TestMember::NewHandle(store::Accessor& accessor) {
  return member.context().routing.NewHandle(accessor);
}

void TestMember::Send(std::vector<protocol::PendingRequest> requests) {
  for (protocol::PendingRequest& each : requests) {
    posted_.emplace_back([this, pending = std::move(each)] { member.Submit(pending); });
  }
}

void TestMember::Flush(protocol::FlushRequest request, std::function<void(std::string)> done) {
  posted_.emplace_back([=, this] { member.Flush(request, done); });
}

protocol::ForwardedReply TestMember::Run(const protocol::ForwardedRequest& request, uint64_t cas) {
  return protocol::RunForwardedRequest(request, cas, state_, scratch_);
}

std::future<std::string> TestMember::Flush(const protocol::FlushRequest& request) {
  if (!request.partition.empty()) return partition_flushes.emplace_back().get_future();
  operations_.Flush(request.delay);
  std::promise<std::string> error;
  error.set_value("");
  return error.get_future();
}

TestGroup::TestGroup(size_t size, GroupOptions options)
    : options_(std::move(options)), members_(size) {
  for (size_t index = 0; index < size; ++index) Start(index);
  if (!options_.etcd.empty()) return;
  LinkAll();
  Pass(1200ms);
}

std::string TestGroup::AddressOf(size_t index) { return "host:" + std::to_string(index + 1); }

std::string TestGroup::KeyAt(size_t owner, const std::string& stem) const {
  std::vector<std::string> addresses;
  addresses.reserve(size());
  for (size_t index = 0; index < size(); ++index) addresses.push_back(AddressOf(index));
  const Ring ring(addresses);
  for (int number = 0;; ++number) {
    std::string key = stem + std::to_string(number);
    if (ring.OwnerOf(key) == owner) return key;
  }
}

void TestGroup::Start(size_t index) {
  GroupOptions options = options_;
  options.self = AddressOf(index);
  members_[index] = std::make_unique<TestMember>(options, now_, index * 100s);
  if (!options.etcd.empty()) return;
  std::vector<size_t> all(size());
  std::iota(all.begin(), all.end(), 0);
  SetMembership(index, all);
}

void TestGroup::SetMembership(size_t index, const std::vector<size_t>& members,
                              int64_t registration) {
  Membership membership{.registration = registration};
  for (const size_t each : members) membership.members.push_back({AddressOf(each)});
  TestMember& server = (*this)[index];
  if (server.member.ChangesView(membership)) {
    for (size_t peer = 0; peer < size(); ++peer) Unlink(index, peer);
  }
  server.Handle([&] { server.member.SetMembership(membership); });
}

Peer* TestGroup::PeerOf(size_t at, size_t peer) {
  Peers& peers = (*this)[at].member.context().peers;
  const auto found = std::ranges::find(peers, AddressOf(peer), &Peer::address);
  return found == peers.end() ? nullptr : &*found;
}

void TestGroup::Link(size_t a, size_t b) try {
  for (const Peer* peer : {PeerOf(a, b), PeerOf(b, a)}) {
    if (peer == nullptr || peer->linked) return;
  }
  for (const auto& [at, peer] : {std::pair{a, b}, {b, a}}) {
    (*this)[peer].member.BeginEvent();
    const message::Hello hello = (*this)[peer].member.MakeHello();
    GroupMember& member = (*this)[at].member;
    const MemberId id = member.IdentifyPeer(hello);
    (*this)[at].Handle([&] { member.OnLinked(id, hello); });
    wires_[{at, peer}] = {.cut = false};
  }
} catch (const UserError&) {
  return;
}

void TestGroup::LinkAll() {
  for (size_t a = 0; a < size(); ++a) {
    for (size_t b = 0; b < a; ++b) Link(a, b);
  }
}

void TestGroup::Cut(size_t a, size_t b) { wires_[{a, b}] = wires_[{b, a}] = {}; }

void TestGroup::Unlink(size_t at, size_t peer) {
  const Peer* const known = PeerOf(at, peer);
  if (known == nullptr || !known->linked) return;
  // What it sent before may still arrive.
  wires_[{peer, at}] = {};
  (*this)[at].Handle([&] { (*this)[at].member.OnUnlinked(known->id); });
}

void TestGroup::Restart(size_t index) {
  for (size_t peer = 0; peer < size(); ++peer) wires_[{peer, index}] = {};
  Start(index);
}

bool TestGroup::DeliverOne(size_t from, size_t to) {
  Wire& wire = wires_[{from, to}];
  if (Peer* const sender = PeerOf(from, to)) {
    if (!wire.cut) wire.bytes += sender->outbox;
    sender->outbox.clear();
  }
  const Peer* const receiver = PeerOf(to, from);
  if (wire.held || (*this)[to].paused || receiver == nullptr || !receiver->linked) return false;
  std::string_view rest = wire.bytes;
  std::optional<Message> message = TakeFrame(rest, rest.size());
  if (!message) return false;
  wire.bytes.erase(0, wire.bytes.size() - rest.size());
  (*this)[to].Handle([&] { (*this)[to].member.Receive(receiver->id, std::move(*message)); });
  return true;
}

void TestGroup::DeliverAll() {
  for (bool moved = true; std::exchange(moved, false);) {
    for (size_t from = 0; from < size(); ++from) {
      if (!(*this)[from].paused) (*this)[from].Handle();
      for (size_t to = 0; to < size(); ++to) moved |= DeliverOne(from, to);
    }
  }
}

void TestGroup::Tick(std::chrono::milliseconds time) {
  now_ += time;
  for (const auto& server : members_) {
    if (!server->paused) server->Handle([&] { server->member.Tick(); });
  }
}

void TestGroup::Pass(std::chrono::milliseconds time) {
  for (; time > 0ms; time -= 50ms) {
    Tick(std::min(time, 50ms));
    DeliverAll();
  }
}

std::string TestGroup::Ask(size_t index, const std::string& commands) {
  protocol::TestClient client(*(*this)[index].worker);
  std::string replies = client.Send(commands);
  for (const BootTime deadline = now_ + 1min; client.waits() && now_ < deadline;) {
    const int wakes = client.wakes();
    DeliverAll();
    if (client.wakes() == wakes) Pass(50ms);
    replies += client.Send("");
  }
  return replies;
}

void TestGroup::Heat(const std::string& key) {
  for (int step = 0; step < 15; ++step) {
    for (size_t index = 0; index < size(); ++index) {
      std::string line = "get";
      for (int i = 0; i < 20; ++i) line += " " + key;
      Ask(index, line + "\r\n");
    }
    Pass(200ms);
  }
}

}  // namespace sherwood::group
