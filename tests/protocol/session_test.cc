#include <gmock/gmock.h>

#include <random>

#include "tests/protocol/test_server.h"

namespace sherwood::protocol {
namespace {

using testing::EndsWith;

// Small enough to pass cheaply, and with replies that are the same on every run.
const ProtocolOptions kSmall{.max_item_bytes = 200, .cas_enabled = false};

void ExpectSameRepliesWhereverSplit(std::string_view input, const std::string& last_reply) {
  const std::string whole = RepliesTo(input, kSmall);
  ASSERT_THAT(whole, EndsWith(last_reply));
  TestServer server(kSmall);
  for (size_t split = 1; split < input.size(); ++split) {
    TestClient client(server);
    const std::string first = client.Send(input.substr(0, split));
    ASSERT_EQ(first + client.Send(input.substr(split)), whole) << "split at " << split;
  }
  TestClient client(server);
  std::string trickled;
  for (const char byte : input) trickled += client.Send({&byte, 1});
  EXPECT_EQ(trickled, whole);
}

std::string RandomBytes(size_t count) {
  std::mt19937 random(count);
  std::string bytes(count, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random());
  return bytes;
}

TEST(SessionTest, TextMayBeSplitAtAnyByte) {
  ExpectSameRepliesWhereverSplit(
      "flush_all\r\nset a 1 0 4\r\n\r\n\r\n\r\nms Yg== 1 b q\r\n7\r\nget a  b c \r\ngats 9 b a\n" +
          SetCommand("a", std::string(300, 'x')) +
          "set c x 0 2\r\nmn\r\nincr b 1\r\nmg b v k\r\nstats sizes\r\nbad\r\ndelete a\r\nmn\r\n",
      "NOT_FOUND\r\nMN\r\n");
}

TEST(SessionTest, BinaryMayBeSplitAtAnyByte) {
  const std::string extras(8, '\0');
  std::string input;
  for (const TestPacket& packet : std::vector<TestPacket>{{0x08},
                                                          {0x01, extras, "a", "1"},
                                                          {0x0e, "", "a", "2"},
                                                          {0x0c, "", "a"},
                                                          {0x60, "", "k", "unknown"},
                                                          {0x01, extras, "a", RandomBytes(300)},
                                                          {0x00, "", "a"}}) {
    input += packet.Encode();
  }
  ExpectSameRepliesWhereverSplit(input, "Not found");
}

TEST(SessionTest, ValuesOfEverySizeComeBackWhole) {
  TestServer server;
  TestClient client(server);
  for (size_t bytes = 0; bytes < 1'000'000; bytes += bytes / 16 + 1) {
    const std::string value = RandomBytes(bytes);
    const std::string hit = "VALUE k 0 " + std::to_string(bytes) + "\r\n" + value + "\r\n";
    // The delete runs while the value still waits to be sent.
    ASSERT_TRUE(client.Send(SetCommand("k", value) + "get k k\r\ndelete k\r\n") ==
                "STORED\r\n" + hit + hit + "END\r\nDELETED\r\n")
        << bytes;
  }
}

TEST(SessionTest, AHugeMultigetIsAnsweredInBoundedPieces) {
  TestServer server(kSmall);
  TestClient client(server);
  const std::string value(100, 'v');
  client.Send(SetCommand("hit", value));
  std::string keys;
  std::string expected;
  for (int i = 0; i < 30'000; ++i) {
    keys += " hit miss";
    expected += "VALUE hit 0 100 0\r\n" + value + "\r\n";
  }
  EXPECT_TRUE(client.Send("gats 50" + keys + "\r\nmg hit t\r\n") == expected + "END\r\nHD t50\r\n");
  EXPECT_LT(client.largest_output_bytes(), OutputBuffer::kFullBytes + kKiB);
  EXPECT_EQ(client.Stats()["cmd_touch"], "60000");
}

TEST(SessionTest, ATooLargeValueIsNotBuffered) {
  TestServer server;
  TestClient client(server);
  EXPECT_EQ(client.Send("set k 0 0 5000000\r\n"), "SERVER_ERROR object too large for cache\r\n");
  for (int i = 0; i < 5; ++i) {
    EXPECT_EQ(client.Send(std::string(1'000'000, '\n')), "");
    EXPECT_EQ(client.unconsumed_bytes(), 0);
  }
  EXPECT_EQ(client.Send("\r\nmn\r\n"), "MN\r\n");
}

TEST(SessionTest, ProgressGivesTheSizeOfAnIncompleteStore) {
  TestServer server;
  TestClient client(server);
  client.Send("mn\r\nset k 0 0 100\r\nabc");
  EXPECT_EQ(client.progress().wanted, 15 + 100 + 2);
}

TEST(SessionTest, ALineThatNeverEndsClosesTheConnection) {
  TestServer server;
  const char* const error = "CLIENT_ERROR line too long\r\n";
  for (const auto& [start, limit, reply] :
       {std::tuple{"set ", TextParser::kMaxLineBytes, ""},
        std::tuple{"rbc ", TextParser::kMaxControlLineBytes, error},
        std::tuple{"get ", TextParser::kMaxGetLineBytes, error}}) {
    TestClient client(server);
    client.Send(start + std::string(limit - 4, 'x'));
    EXPECT_FALSE(client.closed());
    EXPECT_EQ(client.Send("x"), reply);
    EXPECT_TRUE(client.closed());
  }
}

TEST(SessionTest, QuitKeepsEarlierRepliesAndRunsNothingLater) {
  TestServer server;
  TestClient client(server);
  EXPECT_EQ(client.Send("mn\r\nquit\r\nms k 0\r\n\r\n"), "MN\r\n");
  EXPECT_TRUE(client.closed());
  EXPECT_FALSE(client.session().failed());
  EXPECT_EQ(TestClient(server).Send("mg k\r\n"), "EN\r\n");
}

TEST(SessionTest, AnHttpRequestIsCutOffBeforeItsBody) {
  EXPECT_EQ(RepliesTo("POST / HTTP/1.1\r\n\r\nflush_all\r\n"), "");
}

TEST(SessionTest, ACommandWhoseValueLacksRoomWaitsAndRunsOnce) {
  const std::string fill = SetCommand("s", RandomBytes(600)) + SetCommand("L", RandomBytes(5000));
  const std::string binary_get = TestPacket{.key = "s"}.Encode();
  for (const std::string& input :
       {std::string("get L\r\n"), std::string("get L s\r\n"),
        std::string("get s s L s L\r\nmn\r\n"), std::string("mn\r\ngats 100 s L s\r\nmg s t\r\n"),
        std::string("mg L s\r\nmg L v h\r\n"),
        binary_get + TestPacket{.key = "L"}.Encode() + binary_get}) {
    TestServer ample;
    TestServer tight;
    TestClient(ample).Send(fill);
    TestClient(tight).Send(fill);
    TestClient client(tight);
    client.LimitRoom(1000);
    std::string replies = client.Send(input);
    EXPECT_EQ(client.Send(""), "");
    ASSERT_EQ(client.progress().next, Session::Next::kNeedsRoom) << input;
    EXPECT_EQ(client.session().needed_room(), 5000);
    EXPECT_LT(client.largest_output_bytes(), 1000);

    client.LimitRoom(5000);
    replies += client.Send("");
    EXPECT_TRUE(replies == TestClient(ample).Send(input)) << input;
    EXPECT_EQ(TestClient(tight).Stats()["cmd_get"], TestClient(ample).Stats()["cmd_get"]);
  }
}

TEST(SessionTest, TakenPinsOutliveTheirItemsAndLeaveOutWhatWasSent) {
  TestServer server;
  const std::string value = RandomBytes(100'000);
  TestClient(server).Send(SetCommand("a", value) + SetCommand("b", value));
  OutputBuffer output;
  store::Accessor accessor(server.store);
  for (const char* key : {"a", "b", "b"}) {
    output.AppendValue(*accessor.Peek(accessor.MakeKey(key)));
    output.Append("end");
  }
  output.Consume(150'003);
  OutputBuffer taken = output.TakeWithPins();
  EXPECT_TRUE(output.empty());
  const std::vector<OutputBuffer::PinnedValue> pinned = taken.PinnedValues();
  ASSERT_EQ(pinned.size(), 2);
  EXPECT_EQ(pinned[0], pinned[1]);

  const std::string other(100'000, 'x');
  TestClient(server).Send("delete b\r\n" + SetCommand("b", other) + SetCommand("c", other));
  std::string rest;
  taken.DrainInto(rest);
  EXPECT_TRUE(rest == value.substr(50'000) + "end" + value + "end");
}

TEST(SessionTest, DrainingCopiesPinnedValuesOut) {
  TestServer server;
  const std::string value = RandomBytes(100'000);
  TestClient(server).Send(SetCommand("k", value));
  OutputBuffer pinned;
  store::Accessor accessor(server.store);
  pinned.AppendValue(*accessor.Peek(accessor.MakeKey("k")));
  pinned.Append("end");
  pinned.Consume(50'000);
  OutputBuffer copy;
  pinned.DrainInto(copy);
  std::array<iovec, 2> runs;
  ASSERT_EQ(copy.Gather(runs), 1);
  EXPECT_TRUE(std::string_view(static_cast<const char*>(runs[0].iov_base), runs[0].iov_len) ==
              value.substr(50'000) + "end");
  EXPECT_TRUE(pinned.empty());
}

}  // namespace
}  // namespace sherwood::protocol
