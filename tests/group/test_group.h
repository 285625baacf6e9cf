#pragma once

#include <chrono>
#include <functional>
#include <future>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "group/group_member.h"
#include "tests/protocol/test_server.h"

namespace sherwood::group {

// One server of a TestGroup: a real store, protocol and member.
class TestMember : private protocol::ClusterRouter,
                   private protocol::LocalExecutor,
                   private protocol::ClientConnection {
 public:
  // The store's clock is `now`, plus a date and `clock_ahead`.
  TestMember(const GroupOptions& options, const BootTime& now, std::chrono::seconds clock_ahead);

  // Runs `event` as the group's thread would, with what the workers have sent off meanwhile.
  void Handle(const std::function<void()>& event = [] {});

  protocol::FakeHost host;
  store::Store store;
  protocol::Service service;

 private:
  std::unique_ptr<protocol::RouterHandle> NewHandle(store::Accessor& accessor) override;
  void Send(std::vector<protocol::PendingRequest> requests) override;
  void Flush(protocol::FlushRequest request, std::function<void(std::string)> done) override;
  protocol::ForwardedReply Run(const protocol::ForwardedRequest& request, uint64_t cas) override;
  std::future<std::string> Flush(const protocol::FlushRequest& request) override;
  int id() const override { return 0; }
  std::function<void()> Waker() override { return {}; }

  protocol::Operations operations_{service};
  protocol::SessionState state_{service, operations_, *this, true};
  protocol::OutputBuffer scratch_;
  std::vector<std::function<void()>> posted_;

 public:
  GroupMember member;
  std::optional<protocol::WorkerContext> worker;
  // While true, the member handles no events, but its workers go on.
  bool paused = false;
  // The flushes of partitions that were started here. The test finishes them.
  std::vector<std::promise<std::string>> partition_flushes;
};

// Members whose messages and clock move only when the test says so.
class TestGroup {
 public:
  // With `options.etcd` empty, the members start linked, with a static membership. Their clocks
  // differ.
  explicit TestGroup(size_t size, GroupOptions options = {});

  size_t size() const { return members_.size(); }
  TestMember& operator[](size_t index) { return *members_[index]; }
  const GroupCounters& counters(size_t index) { return (*this)[index].member.context().counters; }
  uint64_t replica_reads(size_t index) {
    return (*this)[index].member.context().routing.replica_reads();
  }
  BootTime now() const { return now_; }
  static std::string AddressOf(size_t index);
  // A key that `owner` owns when all members are in the group.
  std::string KeyAt(size_t owner, const std::string& stem = "key") const;

  void SetMembership(size_t index, const std::vector<size_t>& members, int64_t registration = 1);
  // Does nothing if either end has a link to the other, or would refuse one.
  void Link(size_t a, size_t b);
  void LinkAll();
  // What is on the wire is lost, and nothing gets through any more. Neither end knows yet.
  void Cut(size_t a, size_t b);
  // `at` closes its end.
  void Unlink(size_t at, size_t peer);
  bool IsBroken(size_t a, size_t b) { return wires_[{a, b}].cut || wires_[{b, a}].cut; }
  // Its clients must be gone. Its peers do not know yet.
  void Restart(size_t index);

  // Delivers one frame. False if there was none, or its wire is held.
  bool DeliverOne(size_t from, size_t to);
  void Hold(size_t from, size_t to, bool held = true) { wires_[{from, to}].held = held; }
  void DeliverAll();
  // Moves the clock and ticks, but delivers nothing.
  void Tick(std::chrono::milliseconds time);
  // Ticks and delivers in short steps.
  void Pass(std::chrono::milliseconds time);

  // The whole reply through that member, letting time pass until it has come.
  std::string Ask(size_t index, const std::string& commands);
  // Reads the key through every member for long enough to make it hot.
  void Heat(const std::string& key);

 private:
  struct Wire {
    std::string bytes;
    bool held = false;
    bool cut = true;
  };

  void Start(size_t index);
  // Null if `peer` is not in the view of `at`.
  Peer* PeerOf(size_t at, size_t peer);

  const GroupOptions options_;
  BootTime now_{std::chrono::hours(1)};
  std::vector<std::unique_ptr<TestMember>> members_;
  std::map<std::pair<size_t, size_t>, Wire> wires_;
};

}  // namespace sherwood::group
