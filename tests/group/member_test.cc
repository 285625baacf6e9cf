#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/group/test_group.h"

namespace sherwood::group {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

std::string ValueReply(const std::string& key, const std::string& value) {
  return "VALUE " + key + " 0 " + std::to_string(value.size()) + "\r\n" + value + "\r\n";
}

// Member 0 is the owner of a hot key that holds "old".
class HotKeyInGroup : public testing::Test {
 protected:
  explicit HotKeyInGroup(Consistency mode = Consistency::kStrong)
      : group(3, {.consistency = mode}) {
    group.Ask(0, protocol::SetCommand(key, "old"));
    group.Heat(key);
  }

  std::string Get(size_t index) { return group.Ask(index, get); }
  std::string HitReply(const std::string& value) const {
    return ValueReply(key, value) + "END\r\n";
  }
  // Empty if the member would have to ask the owner.
  std::string GetLocally(size_t index) {
    return protocol::TestClient(*group[index].worker).Send(get);
  }

  TestGroup group;
  const std::string key = group.KeyAt(0);
  const std::string get = "get " + key + "\r\n";
};

class EventualHotKey : public HotKeyInGroup {
 protected:
  EventualHotKey() : HotKeyInGroup(Consistency::kEventual) {}
};

TEST(ColdKeysInGroup, AMultigetIsAnsweredInOrderFromAllOwners) {
  TestGroup group(3);
  std::string sets;
  std::string line = "get";
  std::string expected;
  for (int i = 0; i < 700; ++i) {
    const std::string key = "k" + std::to_string(i);
    line += " " + key;
    if (i % 7 == 0) continue;
    // Some are too large to come back at the first try.
    const std::string value(i % 50 == 1 ? 200'000 : 10, static_cast<char>('a' + i % 26));
    sets += protocol::SetCommand(key, value);
    expected += ValueReply(key, value);
  }
  group.Ask(1, sets);
  EXPECT_TRUE(group.Ask(2, line + "\r\nversion\r\n") == expected + "END\r\nVERSION 1.6.45\r\n");
  for (size_t index = 0; index < 3; ++index) {
    EXPECT_NEAR(static_cast<double>(group[index].store.Stats().items), 200, 50);
  }
}

TEST(ColdKeysInGroup, AClientThatDoesNotReadHoldsFewLargeReplies) {
  TestGroup group(2);
  const std::string key = group.KeyAt(0);
  group.Ask(0, protocol::SetCommand(key, std::string(600'000, 'x')));
  std::string line = "get";
  for (int i = 0; i < 100; ++i) line += " " + key;
  protocol::TestClient client(*group[1].worker);
  client.Send(line + "\r\n");
  group.Pass(500ms);
  EXPECT_EQ(protocol::TestClient(*group[0].worker).Stats()["get_hits"], "1");
}

TEST(ColdKeysInGroup, AWriteIsNeverSentTwice) {
  TestGroup group(2);
  const std::string key = group.KeyAt(0);
  group.Ask(1, protocol::SetCommand(key, "0"));
  group.Hold(0, 1);
  EXPECT_THAT(group.Ask(1, "incr " + key + " 1\r\n"), HasSubstr("the outcome is unknown"));
  group.Unlink(1, 0);
  EXPECT_THAT(group.Ask(1, "incr " + key + " 1\r\n"), HasSubstr("nothing was changed"));
  EXPECT_EQ(group.Ask(1, "get " + key + "\r\n"), "END\r\n");
  group.Unlink(0, 1);
  group.LinkAll();
  EXPECT_EQ(group.Ask(1, "get " + key + "\r\n"), ValueReply(key, "1") + "END\r\n");
}

TEST_F(HotKeyInGroup, EveryMemberAnswersLocally) {
  for (size_t index = 0; index < 3; ++index) EXPECT_EQ(GetLocally(index), HitReply("old"));
}

TEST_F(HotKeyInGroup, AKeyLeavesTheHotSetWhenNobodyReadsIt) {
  group.Pass(30s);
  EXPECT_EQ(GetLocally(1), "");
  EXPECT_EQ(group[1].store.Stats().items, 0);
  EXPECT_EQ(Get(1), HitReply("old"));
}

TEST_F(HotKeyInGroup, ASetIsCoordinatedWhereItArrivesAndGivesAllTheSameCas) {
  const uint64_t forwarded = group.counters(1).forwarded.value();
  EXPECT_EQ(group.Ask(1, protocol::SetCommand(key, "new")), "STORED\r\n");
  EXPECT_EQ(group.counters(1).forwarded.value(), forwarded);
  const std::string seen = group.Ask(2, "mg " + key + " c\r\n");
  EXPECT_EQ(group.Ask(0, "mg " + key + " c\r\n"), seen);
  const std::string swap = "cas " + key + " 0 0 1 " + seen.substr(4) + "x\r\n";
  EXPECT_EQ(group.Ask(2, swap + swap), "STORED\r\nEXISTS\r\n");
  EXPECT_EQ(GetLocally(1), HitReply("x"));
}

TEST_F(HotKeyInGroup, AReadDuringAWriteWaitsAtItsReplica) {
  const uint64_t forwarded = group.counters(2).forwarded.value();
  protocol::TestClient writer(*group[1].worker);
  writer.Send(protocol::SetCommand(key, "new"));
  group[1].Handle();
  while (group.DeliverOne(1, 2)) continue;
  ASSERT_EQ(GetLocally(2), "");
  EXPECT_EQ(group.Ask(2, get + get), HitReply("new") + HitReply("new"));
  EXPECT_EQ(group.counters(2).forwarded.value(), forwarded);
}

TEST_F(HotKeyInGroup, APipelineKeepsTheKeysOrder) {
  const std::string commands =
      "set " + key + " 0 0 1 noreply\r\n1\r\n" + get + "incr " + key + " 1\r\n" + get;
  EXPECT_EQ(group.Ask(1, commands), HitReply("1") + "2\r\n" + HitReply("2"));
}

TEST_F(HotKeyInGroup, AWriteWaitsOutTheLeaseOfAMemberWhoseSocketClosed) {
  group.Cut(0, 2);
  group.Unlink(0, 2);
  EXPECT_EQ(GetLocally(2), HitReply("old"));
  EXPECT_EQ(group.Ask(0, protocol::SetCommand(key, "new")), "STORED\r\n");
  EXPECT_EQ(GetLocally(2), "");
}

TEST_F(HotKeyInGroup, ARestartedOwnerWaitsOutTheLeasesThatItGrantedBefore) {
  group.Restart(0);
  group.Pass(50ms);
  EXPECT_EQ(group.Ask(0, protocol::SetCommand(key, "new")), "STORED\r\n");
  EXPECT_EQ(GetLocally(1), "");
}

TEST_F(HotKeyInGroup, TheOwnerDeletesTheValueIfAnAnsweredWriteIsLost) {
  protocol::TestClient writer(*group[1].worker);
  writer.Send(protocol::SetCommand(key, "new"));
  group[1].Handle();
  for (const size_t peer : {0, 2}) {
    while (group.DeliverOne(1, peer) || group.DeliverOne(peer, 1)) {
      if (peer == 2) group.Cut(0, 1);
    }
  }
  ASSERT_EQ(writer.Send(""), "STORED\r\n");
  EXPECT_EQ(Get(0), "END\r\n");
}

TEST_F(HotKeyInGroup, ReplicasExpireWithTheItemThoughTheClocksDiffer) {
  group.Ask(1, "set " + key + " 0 3 1\r\nx\r\n");
  for (size_t index = 0; index < 3; ++index) {
    EXPECT_EQ(group.Ask(index, "mg " + key + " t\r\n"), "HD t3\r\n");
  }
  group.Pass(3s);
  for (size_t index = 0; index < 3; ++index) EXPECT_EQ(Get(index), "END\r\n");
}

TEST_F(HotKeyInGroup, AnEvictedReplicaCausesNoMissAndIsRestored) {
  LocalStore(group[1].store).Remove(key);
  EXPECT_EQ(Get(1), HitReply("old"));
  group.Pass(1100ms);
  EXPECT_EQ(GetLocally(1), HitReply("old"));
}

TEST_F(HotKeyInGroup, OnlyOneClientWinsTheRightToRefreshIt) {
  group.Ask(1, "md " + key + " I\r\n");
  EXPECT_EQ(group.Ask(1, "mg " + key + "\r\n"), "HD X W\r\n");
  EXPECT_EQ(group.Ask(2, "mg " + key + "\r\n"), "HD Z X\r\n");
}

TEST_F(HotKeyInGroup, AFlushNamesTheMemberThatItMissed) {
  group.Hold(1, 2);
  EXPECT_EQ(group.Ask(1, "flush_all\r\n"),
            "SERVER_ERROR host:3 may not be flushed: it did not answer\r\n");
  EXPECT_EQ(Get(2), "END\r\n");
}

TEST_F(HotKeyInGroup, ASlowPartitionFlushHoldsUpOnlyItsAnswerAndTheHotSet) {
  std::optional<std::string> error;
  group[1].Handle([&] {
    group[1].member.Flush({.partition = "red"}, [&](std::string text) { error = std::move(text); });
  });
  group.Pass(200ms);
  group[1].partition_flushes.at(0).set_value("");
  group[2].partition_flushes.at(0).set_value("no such partition");
  group.Pass(5s);
  group.Heat(key);
  EXPECT_EQ(GetLocally(2), "");
  EXPECT_EQ(Get(2), HitReply("old"));
  EXPECT_EQ(error, std::nullopt);

  ASSERT_EQ(group[0].partition_flushes.size(), 1);
  group[0].partition_flushes[0].set_value("");
  group.Pass(200ms);
  EXPECT_EQ(error, "host:3 may not be flushed: no such partition");
  group.Heat(key);
  EXPECT_EQ(GetLocally(2), HitReply("old"));
}

TEST(ColdKeysInGroup, AForwardedValueThatLacksRoomStaysAtItsOwner) {
  TestGroup group(2);
  const std::string small = group.KeyAt(1, "small");
  const std::string large = group.KeyAt(1, "large");
  const std::string value(5000, 'v');
  group.Ask(1, protocol::SetCommand(small, "s") + protocol::SetCommand(large, value));
  protocol::TestClient client(*group[0].worker);
  const auto finish = [&](std::string replies) {
    while (client.waits()) {
      group.Pass(10ms);
      replies += client.Send("");
    }
    return replies;
  };
  client.LimitRoom(1000);
  EXPECT_EQ(finish(client.Send("get " + small + " " + large + "\r\n")), ValueReply(small, "s"));
  EXPECT_EQ(client.progress().next, protocol::NextStep::kNeedsRoom);
  client.LimitRoom(5000);
  EXPECT_EQ(finish(client.Send("")), ValueReply(large, value) + "END\r\n");
}

TEST_F(HotKeyInGroup, NoReplicaOutlivesTheOwnersDelayedFlush) {
  group[0].store.FlushAll(group[0].store.now() + 7);
  group.Heat(key);
  group.Heat(key);
  group.Pass(1s);
  EXPECT_EQ(Get(1), "END\r\n");
}

TEST_F(EventualHotKey, WritersDoNotWaitAndAllSettleOnOneValue) {
  group.Hold(1, 2);
  group.Hold(2, 0);
  const BootTime start = group.now();
  group.Ask(1, protocol::SetCommand(key, "one"));
  EXPECT_EQ(GetLocally(2), HitReply("old"));
  group.Ask(2, protocol::SetCommand(key, "two"));
  EXPECT_EQ(group.now(), start);
  group.Hold(1, 2, false);
  group.Hold(2, 0, false);
  group.DeliverAll();
  for (size_t index = 0; index < 3; ++index) EXPECT_EQ(GetLocally(index), HitReply("two"));
}

TEST_F(EventualHotKey, AnUpdateThatOvertakesTheKeysEntryIsNotLost) {
  group.Ask(0, "flush_all\r\n");
  group.Hold(0, 2);
  group.Pass(200ms);
  group.Ask(1, protocol::SetCommand(key, "new"));
  ASSERT_EQ(group.counters(1).all_peers_writes.value(), 1);
  group.Hold(0, 2, false);
  group.DeliverAll();
  EXPECT_EQ(GetLocally(2), HitReply("new"));
}

TEST_F(EventualHotKey, ATouchAtTheOwnerThatCrossesASetDoesNotBringTheOldValueBack) {
  group.Hold(1, 0);
  group.Ask(1, protocol::SetCommand(key, "new"));
  EXPECT_EQ(group.Ask(0, "touch " + key + " 0\r\n"), "TOUCHED\r\n");
  group.Hold(1, 0, false);
  group.DeliverAll();
  for (size_t index = 0; index < 3; ++index) EXPECT_EQ(GetLocally(index), HitReply("new"));
}

TEST_F(EventualHotKey, ATouchThatMissesDoesNotUndoARefillInFlight) {
  group.Ask(0, "delete " + key + "\r\n");
  group.DeliverAll();
  group.Hold(1, 0);
  group.Ask(1, protocol::SetCommand(key, "new"));
  group[0].store.RaiseCas(group[1].member.context().StampAfter(0) + 1000);  // its clock is behind
  EXPECT_EQ(group.Ask(0, "touch " + key + " 0\r\n"), "NOT_FOUND\r\n");
  group.Hold(1, 0, false);
  group.DeliverAll();
  for (size_t index = 0; index < 3; ++index) EXPECT_EQ(GetLocally(index), HitReply("new"));
}

TEST_F(EventualHotKey, ALaterDeleteBeatsASetInFlight) {
  group.Hold(1, 0);
  group.Ask(1, protocol::SetCommand(key, "new"));
  group.Tick(1ms);
  group[0].store.RaiseCas(group[1].member.context().StampAfter(0));  // its clock is behind
  group.Ask(0, "delete " + key + "\r\n");
  group.Hold(1, 0, false);
  group.DeliverAll();
  for (size_t index = 0; index < 3; ++index) EXPECT_EQ(GetLocally(index), "END\r\n");
}

TEST_F(EventualHotKey, ChangesAtTheOwnerWaitForRoomOnTheLinks) {
  group.Ask(0, protocol::SetCommand(key, std::string(200'000, 'x')));
  std::string touches;
  for (int i = 0; i < 200; ++i) touches += "touch " + key + " 0\r\n";
  protocol::TestClient client(*group[0].worker);
  client.Send(touches);
  group[0].Handle();
  EXPECT_LT(group[0].member.context().peers[1].outbox.size(), 5 * kMiB);
  group.DeliverAll();
  EXPECT_EQ(client.Send("").size(), 200 * std::string("TOUCHED\r\n").size());
}

TEST(ChangingGroup, AKeyMovesOnlyOnceItsOwnerReleasesItAndComesBackEmpty) {
  TestGroup group(2, {.etcd = {"etcd:1"}});
  const std::string stays = group.KeyAt(0);
  const std::string moves = group.KeyAt(1);
  group.SetMembership(0, {0});
  group.Pass(1200ms);
  group.Ask(0, protocol::SetCommand(stays, "kept") + protocol::SetCommand(moves, "old"));

  group.SetMembership(1, {0, 1});
  group.LinkAll();
  EXPECT_THAT(group.Ask(1, protocol::SetCommand(moves, "new")), HasSubstr("nothing was changed"));
  group.SetMembership(0, {0, 1});
  group.LinkAll();
  EXPECT_EQ(group.Ask(1, protocol::SetCommand(moves, "new")), "STORED\r\n");

  group.SetMembership(0, {0});
  EXPECT_EQ(group.Ask(0, "get " + stays + " " + moves + "\r\n"),
            ValueReply(stays, "kept") + "END\r\n");
  group.SetMembership(0, {0}, /*registration=*/2);
  EXPECT_EQ(group.Ask(0, "get " + stays + "\r\n"), "END\r\n");
}

}  // namespace
}  // namespace sherwood::group
