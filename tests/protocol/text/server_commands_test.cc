#include <gmock/gmock.h>

#include <set>
#include <sstream>

#include "tests/protocol/test_server.h"

namespace sherwood::protocol {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsSupersetOf;
using testing::Not;
using testing::Pair;
using testing::StartsWith;

class ServerCommandsTest : public testing::Test {
 protected:
  TestServer server_;
  TestClient client_{server_};
};

TEST_F(ServerCommandsTest, StatsCountEachOutcomeUntilTheyAreReset) {
  client_.Send(
      "ms n 1 E5\r\n1\r\nget n x y\r\ncas n 0 0 1 4\r\n2\r\ncas n 0 0 1 5\r\n2\r\n"
      "cas x 0 0 1 5\r\n2\r\nincr n 1\r\ndecr x 1\r\ntouch n 0\r\ndelete x\r\n");
  EXPECT_THAT(
      client_.Stats(),
      IsSupersetOf({Pair("pid", "42"), Pair("cmd_get", "3"), Pair("get_hits", "1"),
                    Pair("cmd_set", "4"), Pair("cas_hits", "1"), Pair("cas_badval", "1"),
                    Pair("cas_misses", "1"), Pair("incr_hits", "1"), Pair("decr_misses", "1"),
                    Pair("touch_hits", "1"), Pair("delete_misses", "1"), Pair("curr_items", "1")}));
  EXPECT_EQ(client_.Send("stats reset\r\nget x\r\n"), "RESET\r\nEND\r\n");
  EXPECT_THAT(client_.Stats(), IsSupersetOf({Pair("cmd_get", "1"), Pair("total_items", "0"),
                                             Pair("curr_items", "1")}));
  EXPECT_EQ(server_.host.resets, 1);
}

TEST_F(ServerCommandsTest, SlabsItemsAndCachedumpAgreeOnAnItemsClass) {
  client_.Send("set k 0 60 3\r\nabc\r\nget k\r\n");
  const std::string id = std::to_string(server_.store.ClassFor(1, 3));
  EXPECT_THAT(client_.Stats("slabs"),
              IsSupersetOf({Pair(id + ":cmd_set", "1"), Pair(id + ":get_hits", "1"),
                            Pair(id + ":used_chunks", "1")}));
  EXPECT_EQ(client_.Stats("items")["items:" + id + ":number"], "1");
  EXPECT_EQ(client_.Send("stats cachedump " + id + " 0\r\n"),
            "ITEM k [3 b; 1800000060 s]\r\nEND\r\n");
}

TEST_F(ServerCommandsTest, SizesAreListedOnlyIfAskedForAtStart) {
  EXPECT_EQ(client_.Send("stats sizes\r\n"), "STAT sizes_status disabled\r\nEND\r\n");
  EXPECT_THAT(RepliesTo("ms a 0 q\r\n\r\nms b 0 q\r\n\r\nstats sizes\r\n", {.track_sizes = true}),
              testing::MatchesRegex("STAT [0-9]+ 2\r\nEND\r\n"));
}

TEST_F(ServerCommandsTest, DetailCountsByPrefixWhileItIsOn) {
  client_.Send("get a:0\r\nstats detail on\r\nms a:1 0\r\n\r\nget a:1 a:2 plain\r\ndelete b:1\r\n");
  EXPECT_EQ(client_.Send("stats detail dump\r\n"),
            "PREFIX a get 2 hit 1 set 1 del 0\r\nPREFIX b get 0 hit 0 set 0 del 1\r\nEND\r\n");
  EXPECT_EQ(client_.Stats("settings")["detail_enabled"], "yes");
}

TEST_F(ServerCommandsTest, DumpsEncodeKeysThatALineCannotHold) {
  client_.Send("ms YSBi 1 b F3 T60 E5\r\nx\r\n");
  EXPECT_THAT(client_.Send("lru_crawler metadump all\r\n"),
              StartsWith("OK\r\nkey=a%20b exp=1800000060 la=1800000000 cas=5 fetch=no cls="));
  EXPECT_EQ(client_.Send("lru_crawler mgdump hash\r\n"), "OK\r\nmg YSBi b\r\nEN\r\n");
}

TEST_F(ServerCommandsTest, ADumpListsEveryKeyInSlicesBeforeTheNextCommand) {
  std::multiset<std::string> expected = {"OK\r", "EN\r", "MN\r"};
  for (int i = 0; i < 20'000; ++i) {
    client_.Send(SetCommand(std::to_string(i), ""));
    expected.insert("mg " + std::to_string(i) + "\r");
  }
  const std::string dump = client_.Send("lru_crawler mgdump all\r\nmn\r\n");
  EXPECT_TRUE(dump.ends_with("EN\r\nMN\r\n"));
  EXPECT_LT(client_.largest_output_bytes(), dump.size() / 4);
  std::istringstream lines(dump);
  std::multiset<std::string> listed;
  for (std::string line; std::getline(lines, line);) listed.insert(line);
  EXPECT_TRUE(listed == expected);
}

TEST_F(ServerCommandsTest, LaterCommandsWaitForTheHostsAnswer) {
  EXPECT_EQ(client_.Send("mn\r\nrbc a=1  b=2\r\nget k\r\n"), "MN\r\n");
  EXPECT_EQ(client_.progress().next, Session::Next::kWait);
  EXPECT_THAT(server_.host.control_words, ElementsAre("rbc", "a=1", "b=2"));
  server_.host.finish_control("OK");
  EXPECT_EQ(client_.wakes(), 1);
  EXPECT_EQ(client_.Send(""), "OK\r\nEND\r\n");
}

TEST_F(ServerCommandsTest, NoreplyHidesTheHostsAnswer) {
  client_.Send("cache_memlimit 9 noreply\r\nmn\r\n");
  EXPECT_THAT(server_.host.control_words, ElementsAre("cache_memlimit", "9"));
  server_.host.finish_control("OK");
  EXPECT_EQ(client_.Send(""), "MN\r\n");
}

TEST_F(ServerCommandsTest, OptionsTurnCommandsOff) {
  EXPECT_EQ(RepliesTo("flush_all\r\nstats cachedump 1 0\r\nlru_crawler metadump all\r\nwatch\r\n"
                      "shutdown\r\n",
                      {.flush_enabled = false, .dump_enabled = false, .watch_enabled = false}),
            "CLIENT_ERROR flush_all not allowed\r\nCLIENT_ERROR stats cachedump not allowed\r\n"
            "ERROR metadump not allowed\r\nCLIENT_ERROR watch commands not allowed\r\n"
            "SERVER_ERROR: shutdown not enabled\r\n");
}

TEST_F(ServerCommandsTest, VerbosityAndShutdownReachTheHost) {
  TestServer server({.shutdown_enabled = true});
  EXPECT_EQ(TestClient(server).Send("verbosity 2\r\nshutdown graceful\r\n"), "OK\r\n");
  EXPECT_EQ(server.host.verbosity, 2);
  EXPECT_TRUE(server.host.shutdown);
}

TEST_F(ServerCommandsTest, TuningCommandsAreCheckedAndAccepted) {
  EXPECT_EQ(client_.Send("slabs automove 1\r\nslabs reassign 1 99\r\nlru mode flat\r\n"
                         "lru tune 70 70 0.1 2\r\nlru_crawler sleep 10\r\nlru_crawler crawl 0\r\n"),
            "OK\r\nBADCLASS invalid src or dst class id\r\nOK\r\n"
            "ERROR hot and warm pcts must not exceed 80\r\nOK\r\nBADCLASS invalid class id\r\n");
}

TEST_F(ServerCommandsTest, AWatcherReceivesOnlyItsTopics) {
  TestClient watcher(server_);
  EXPECT_EQ(watcher.Send("watch mutations deletions\r\n"), "OK\r\n");
  EXPECT_TRUE(watcher.session().watching());
  client_.Send("set a:b 0 9 1\r\nx\r\nget a:b\r\nmd a:b\r\n");
  EXPECT_EQ(watcher.wakes(), 1);
  const std::string lines = watcher.Send("");
  EXPECT_THAT(lines, HasSubstr(" gid=1 type=item_store key=a%3Ab status=stored cmd=set ttl=9 "));
  EXPECT_THAT(lines, HasSubstr(" gid=2 type=deleted key=a%3Ab cmd=md "));
  EXPECT_THAT(lines, Not(HasSubstr("item_get")));
}

TEST_F(ServerCommandsTest, AWatcherReceivesEvictions) {
  TestClient watcher(server_);
  watcher.Send("watch evictions\r\n");
  for (int i = 0; i < 20; ++i) {
    client_.Send(SetCommand(std::to_string(i), std::string(500'000, 'x')));
  }
  EXPECT_THAT(watcher.Send(""), HasSubstr(" fetch=no ttl=-1 la=0 "));
}

TEST_F(ServerCommandsTest, ASlowWatcherLosesLinesAndIsTold) {
  TestClient watcher(server_);
  watcher.Send("watch\r\n");
  for (int i = 0; i < 5000; ++i) client_.Send("get k\r\n");
  EXPECT_LE(watcher.Send("").size(), Watchers::kBacklogBytes);
  client_.Send("get k\r\n");
  EXPECT_THAT(watcher.Send(""),
              StartsWith("skipped=" + client_.Stats()["log_watcher_skipped"] + "\nts="));
}

}  // namespace
}  // namespace sherwood::protocol
