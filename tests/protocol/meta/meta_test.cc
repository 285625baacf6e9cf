#include <gmock/gmock.h>

#include "tests/protocol/test_server.h"

namespace sherwood::protocol {
namespace {

class MetaTest : public testing::Test {
 protected:
  TestServer server_;
  TestClient client_{server_};
};

TEST_F(MetaTest, FlagsComeBackInTheOrderAsked) {
  EXPECT_EQ(client_.Send("ms k 2 F5 T60 E9 s c k Oa\r\nhi\r\nmg k Ob t s k f c v\r\n"),
            "HD s2 c9 kk Oa\r\nVA 2 Ob t60 s2 kk f5 c9\r\nhi\r\n");
}

TEST_F(MetaTest, TheTtlShownFollowsThePlaceOfTheTouch) {
  client_.Send("ms k 0 T60\r\n\r\n");
  EXPECT_EQ(client_.Send("mg k t T90\r\nmg k T30 t\r\n"), "HD t60\r\nHD t30\r\n");
  EXPECT_EQ(client_.Send("mg new N20 t T40\r\nmg new t\r\n"), "HD t20 W\r\nHD t40 Z\r\n");
}

TEST_F(MetaTest, AnUnobtrusiveGetLeavesNoMark) {
  client_.Send("ms k 0\r\n\r\n");
  server_.Pass(5);
  EXPECT_EQ(client_.Send("mg k u h l\r\nmg k h l\r\nmg k h l\r\n"),
            "HD h0 l5\r\nHD h0 l5\r\nHD h1 l0\r\n");
}

TEST_F(MetaTest, OnlyTheFirstMissWinsTheRightToFillTheKey) {
  EXPECT_EQ(client_.Send("mg k N30 t\r\nmg k N30 t\r\nms k 1\r\na\r\nmg k N30 t\r\n"),
            "HD t30 W\r\nHD t30 Z\r\nHD\r\nHD t-1\r\n");
}

TEST_F(MetaTest, OneClientWinsAnEarlyRefresh) {
  client_.Send("ms k 0 T60\r\n\r\n");
  EXPECT_EQ(client_.Send("mg k R30\r\n"), "HD\r\n");
  server_.Pass(31);
  EXPECT_EQ(client_.Send("mg k R30\r\nmg k R30\r\n"), "HD W\r\nHD Z\r\n");
}

TEST_F(MetaTest, AnInvalidatedItemIsServedStaleUntilItsWinnerStores) {
  client_.Send("ms k 3 E5\r\nold\r\nmd k I T30 E8\r\n");
  EXPECT_EQ(client_.Send("touch k 30\r\nmg k v c t\r\nmg k\r\n"),
            "TOUCHED\r\nVA 3 c8 t30 X W\r\nold\r\nHD Z X\r\n");
  EXPECT_EQ(client_.Send("ms k 4 C5\r\nlate\r\nms k 4 C5 I E9\r\nlate\r\nmg k v t\r\n"),
            "EX\r\nHD\r\nVA 4 t30 Z X\r\nlate\r\n");
  EXPECT_EQ(client_.Send("ms k 3 C9\r\nnew\r\nmg k v\r\n"), "HD\r\nVA 3\r\nnew\r\n");
}

TEST_F(MetaTest, AGetThatNamesTheCasSkipsTheValue) {
  client_.Send("ms k 1 E5\r\na\r\n");
  EXPECT_EQ(client_.Send("mg k v C5\r\nmg k v C4\r\n"), "HD\r\nVA 1\r\na\r\n");
}

TEST_F(MetaTest, ADeleteCanKeepTheKeyAndCheckTheCas) {
  client_.Send("ms k 1 E5 F3\r\na\r\n");
  EXPECT_EQ(client_.Send("md k C4\r\nmd k C5 x\r\nmg k s f c\r\nmd k q\r\nmd k q\r\n"),
            "EX\r\nHD\r\nHD s0 f0 c5\r\nNF\r\n");
}

TEST_F(MetaTest, AnAppendCanCreateItsKey) {
  EXPECT_EQ(client_.Send("ms k 1 MA\r\na\r\nms k 1 MA N9\r\nb\r\nms k 1 MP s\r\nc\r\nmg k t v\r\n"),
            "NS\r\nHD\r\nHD s2\r\nVA 2 t9\r\ncb\r\n");
}

TEST_F(MetaTest, ArithmeticCreatesWithTheInitialValueAndThenCounts) {
  EXPECT_EQ(client_.Send("ma n\r\nma n N60 J10 v t\r\nma n MD D3 v E4 c\r\nma n C5\r\nma n q\r\n"),
            "NF\r\nVA 2 t60\r\n10\r\nVA 1 c4\r\n7\r\nEX\r\n");
}

TEST_F(MetaTest, ArithmeticCanTouch) {
  client_.Send("ms n 1 T60\r\n9\r\n");
  EXPECT_EQ(client_.Send("ma n t T90\r\nmg n t v\r\n"), "HD t60\r\nVA 2 t90\r\n10\r\n");
}

TEST_F(MetaTest, ABase64KeyNamesTheSameItemAsItsBytes) {
  client_.Send(SetCommand("ab", "1"));
  EXPECT_EQ(client_.Send("mg YWI= b k v\r\n"), "VA 1 kYWI= b\r\n1\r\n");
  EXPECT_THAT(client_.Send("me YWI= b\r\n"), testing::StartsWith("ME YWI= exp=-1 la=0 cas="));
}

TEST_F(MetaTest, QuietModeHidesNoError) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"mg k q v v\r\n", "duplicate flag"},
      {"mg k q Y\r\n", "invalid flag"},
      {"mg k q Tx\r\n", "bad token in command line format"},
      {"mg Y=I= q b\r\n", "error decoding key"},
      {"mg k q O" + std::string(32, 'o') + "\r\n", "opaque token too long"},
      {"ms k 2 q MX\r\nmn\r\n", "invalid mode for ms M token"},
      {"ms k 1 q\r\nabc", "bad data chunk"},
      {"ma k q Dx\r\n", "invalid or duplicate flag"},
      {"ms k 1 q\r\na\r\nma k q\r\n", "cannot increment or decrement non-numeric value"},
  };
  for (const auto& [command, error] : cases) {
    EXPECT_EQ(client_.Send(command), "CLIENT_ERROR " + error + "\r\n") << command;
  }
}

}  // namespace
}  // namespace sherwood::protocol
