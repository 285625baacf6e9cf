#include <gtest/gtest.h>

#include "tests/protocol/test_server.h"

namespace sherwood::protocol {
namespace {

class TextTest : public testing::Test {
 protected:
  TestServer server_;
  TestClient client_{server_};
};

TEST_F(TextTest, ConditionalStoresFollowWhetherTheKeyExists) {
  EXPECT_EQ(client_.Send("replace k 0 0 1\r\na\r\nappend k 0 0 1\r\na\r\nadd k 3 0 1\r\nb\r\n"
                         "add k 0 0 1\r\nc\r\nget k\r\n"),
            "NOT_STORED\r\nNOT_STORED\r\nSTORED\r\nNOT_STORED\r\nVALUE k 3 1\r\nb\r\nEND\r\n");
}

TEST_F(TextTest, AppendPrependAndIncrKeepFlagsAndExpiry) {
  client_.Send("set k 9 50 1\r\n2\r\nappend k 1 0 1\r\n3\r\nprepend k 1 0 1\r\n1\r\nincr k 1\r\n");
  EXPECT_EQ(client_.Send("mg k v f t\r\n"), "VA 3 f9 t50\r\n124\r\n");
}

TEST_F(TextTest, CasStoresOnlyOverTheVersionThatWasRead) {
  client_.Send("ms k 1 E77\r\na\r\n");
  EXPECT_EQ(client_.Send("gets k\r\ncas k 0 0 1 0\r\nb\r\ncas k 0 0 1 77\r\nc\r\n"
                         "cas k 0 0 1 77\r\nd\r\ncas other 0 0 1 77\r\ne\r\n"),
            "VALUE k 0 1 77\r\na\r\nEND\r\nEXISTS\r\nSTORED\r\nEXISTS\r\nNOT_FOUND\r\n");
}

TEST_F(TextTest, WithoutCasEveryCasIsZeroAndNoSwapSucceeds) {
  EXPECT_EQ(
      RepliesTo("set k 0 0 1\r\na\r\ngets k\r\ncas k 0 0 1 0\r\nb\r\n", {.cas_enabled = false}),
      "STORED\r\nVALUE k 0 1 0\r\na\r\nEND\r\nEXISTS\r\n");
}

TEST_F(TextTest, IncrWrapsAndDecrStopsAtZero) {
  client_.Send(SetCommand("n", "18446744073709551615"));
  EXPECT_EQ(client_.Send("incr n 3\r\ndecr n 5\r\nget n\r\n"),
            "2\r\n0\r\nVALUE n 0 1\r\n0\r\nEND\r\n");
}

TEST_F(TextTest, TouchAndGatReplaceTheExpiry) {
  client_.Send("set a 0 5 1\r\n1\r\nset b 0 5 1\r\n2\r\nset c 0 5 1\r\n3\r\n");
  EXPECT_EQ(client_.Send("touch a 0\r\ngat 9 b z\r\n"), "TOUCHED\r\nVALUE b 0 1\r\n2\r\nEND\r\n");
  server_.Pass(5);
  EXPECT_EQ(client_.Send("mg a t\r\nmg b t\r\nmg c t\r\n"), "HD t-1\r\nHD t4\r\nEN\r\n");
}

TEST_F(TextTest, ADateIsReadOnTheWallClockEvenAfterItJumps) {
  client_.Send("set before 0 1800000100 0\r\n\r\n");
  server_.host.unix_time = 1'700'000'000;
  client_.Send("set after 0 1700000100 0\r\n\r\nset past 0 1699999999 0\r\n\r\n");
  EXPECT_EQ(client_.Send("mg before t\r\nmg after t\r\nmg past\r\n"),
            "HD t100\r\nHD t100\r\nEN\r\n");
}

TEST_F(TextTest, ADateBeyond2038IsNotInThePast) {
  EXPECT_EQ(client_.Send("set k 0 4000000000 0\r\n\r\nmg k t\r\n"), "STORED\r\nHD t2200000000\r\n");
}

TEST_F(TextTest, ADelayedFlushCoversItemsWrittenMeanwhile) {
  client_.Send("flush_all 10\r\n");
  server_.Pass(9);
  EXPECT_EQ(client_.Send("ms k 0\r\n\r\nmg k\r\n"), "HD\r\nHD\r\n");
  server_.Pass(1);
  EXPECT_EQ(client_.Send("mg k\r\nms k 0\r\n\r\nmg k\r\n"), "EN\r\nHD\r\nHD\r\n");
}

TEST_F(TextTest, ATooLargeSetRemovesTheOldValueButOtherStoresKeepIt) {
  const std::string rest = " k 0 0 1048576 noreply\r\n" + std::string(kMiB, 'x') + "\r\nmg k\r\n";
  client_.Send(SetCommand("k", "old"));
  EXPECT_EQ(client_.Send("replace" + rest), "HD\r\n");
  EXPECT_EQ(client_.Send("append" + rest), "HD\r\n");
  EXPECT_EQ(client_.Send("set" + rest), "EN\r\n");
}

TEST_F(TextTest, AnAppendPastTheLimitIsNotStored) {
  const std::string half(600, 'x');
  EXPECT_EQ(RepliesTo(SetCommand("k", half) + "append k 0 0 600\r\n" + half + "\r\nmg k s\r\n",
                      {.max_item_bytes = kKiB}),
            "STORED\r\nNOT_STORED\r\nHD s600\r\n");
}

TEST_F(TextTest, AFullCacheThatMayNotEvictSaysSo) {
  TestServer server({}, /*evict=*/false);
  TestClient client(server);
  std::string reply;
  for (int i = 0; i < 20; ++i) {
    reply = client.Send(SetCommand(std::to_string(i), std::string(500'000, 'x')));
  }
  EXPECT_EQ(reply, "SERVER_ERROR out of memory storing object\r\n");
  EXPECT_EQ(client.Send("mg 0 s\r\n"), "HD s500000\r\n");
}

TEST_F(TextTest, AMalformedCommandGetsItsErrorAndTheConnectionGoesOn) {
  const std::string bad_format = "CLIENT_ERROR bad command line format\r\n";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"nonsense\r\n", "ERROR\r\n"},
      {"get\r\n", bad_format},
      {"get a " + std::string(251, 'k') + " b\r\n", bad_format},
      {"set k 0 0\r\n", bad_format},
      {"set k 0 0 -1\r\n", bad_format},
      {"set k x 0 9\r\nflush_all\r\n", bad_format},
      {"set " + std::string(251, 'k') + " 0 0 9\r\nflush_all\r\n", bad_format + "ERROR\r\n"},
      {"set k 0 0 1\r\nabc", "CLIENT_ERROR bad data chunk\r\n"},
      {"incr k -1\r\n", "CLIENT_ERROR invalid numeric delta argument\r\n"},
      {"incr k x noreply\r\n", ""},
      {"touch k x\r\n", "CLIENT_ERROR invalid exptime argument\r\n"},
      {"gat x k\r\n", "CLIENT_ERROR invalid exptime argument\r\n"},
  };
  for (const auto& [command, reply] : cases) {
    EXPECT_EQ(client_.Send(command + "mn\r\n"), reply + "MN\r\n") << command;
  }
}

TEST_F(TextTest, NoreplyCanBeAKey) {
  EXPECT_EQ(client_.Send("set noreply 0 0 1\r\na\r\ndelete noreply\r\n"), "STORED\r\nDELETED\r\n");
}

class OnePassword : public PasswordChecker {
  bool Accepts(std::string_view user, std::string_view password) const override {
    return user == "ann" && password == "open sesame";
  }
};

TEST_F(TextTest, NothingAnswersBeforeTheLogin) {
  const OnePassword passwords;
  TestServer server({.passwords = &passwords});
  TestClient client(server);
  for (const std::string line : {"get k", "mn", "version", "stats", "rbc a=1", "watch"}) {
    EXPECT_EQ(client.Send(line + "\r\n"), "CLIENT_ERROR unauthenticated\r\n");
  }
  EXPECT_EQ(client.Send(SetCommand("k", "ann guess") + "mn\r\n"),
            "CLIENT_ERROR authentication failure\r\nCLIENT_ERROR unauthenticated\r\n");
  EXPECT_TRUE(server.host.control_words.empty());
  EXPECT_EQ(client.Send(SetCommand("k", "ann open sesame") + "get k\r\n"), "STORED\r\nEND\r\n");
  EXPECT_EQ(client.Stats()["auth_errors"], "1");
}

}  // namespace
}  // namespace sherwood::protocol
