#include <gmock/gmock.h>

#include "tests/protocol/test_server.h"

namespace sherwood::protocol {
namespace {

enum Opcode : uint8_t {
  kGet = 0x00,
  kSet = 0x01,
  kIncrement = 0x05,
  kNoop = 0x0a,
  kVersion = 0x0b,
  kGetKeyQuietly = 0x0d,
  kStat = 0x10,
  kSetQuietly = 0x11,
  kAddQuietly = 0x12,
  kSaslStart = 0x21,
  kSaslStep = 0x22,
};

std::string Ask(const TestPacket& packet) { return packet.Encode(); }

std::string Reply(uint8_t opcode, uint16_t status, const std::string& value = "") {
  return TestPacket{.opcode = opcode, .value = value, .status = status}.Encode();
}

std::string StoreExtras(uint32_t flags, uint32_t expiry = 0) {
  return BigEndian(flags, 4) + BigEndian(expiry, 4);
}

// With CAS off, every byte of a reply is known.
class BinaryTest : public testing::Test {
 protected:
  TestServer server_{{.max_item_bytes = kKiB, .cas_enabled = false}};
  TestClient client_{server_};
};

TEST_F(BinaryTest, QuietCommandsReportOnlyHitsAndFailures) {
  EXPECT_EQ(client_.Send(Ask({kSetQuietly, StoreExtras(5), "a key", "v"}) +
                         Ask({kAddQuietly, StoreExtras(0), "a key", "w"}) +
                         Ask({kGetKeyQuietly, "", "missing"}) + Ask({kGetKeyQuietly, "", "a key"}) +
                         Ask({kNoop})),
            Reply(kAddQuietly, 2, "Data exists for key.") +
                Ask({kGetKeyQuietly, BigEndian(5, 4), "a key", "v", 0, 0}) + Reply(kNoop, 0));
}

TEST_F(BinaryTest, AnExpiryIsUnsigned) {
  client_.Send(Ask({kSet, StoreExtras(0, 0xf0000000), "k", "v"}));
  EXPECT_EQ(TestClient(server_).Send("mg k t\r\n"), "HD t2226531840\r\n");
}

TEST_F(BinaryTest, ACounterIsCreatedUnlessItsExpiryForbidsIt) {
  const auto increment = [](uint32_t expiry) {
    return Ask({kIncrement, BigEndian(2, 8) + BigEndian(40, 8) + BigEndian(expiry, 4), "n"});
  };
  EXPECT_EQ(client_.Send(increment(0xffffffff) + increment(0) + increment(0)),
            Reply(kIncrement, 1, "Not found") + Reply(kIncrement, 0, BigEndian(40, 8)) +
                Reply(kIncrement, 0, BigEndian(42, 8)));
}

TEST_F(BinaryTest, ATooLargeValueAndAnUnknownOpcodeAreSkipped) {
  EXPECT_EQ(client_.Send(Ask({kSet, StoreExtras(0), "k", std::string(kKiB, 'x')}) +
                         Ask({0x60, "", "k", "body"}) + Ask({kNoop})),
            Reply(kSet, 3, "Too large.") + Reply(0x60, 0x81, "Unknown command") + Reply(kNoop, 0));
}

TEST_F(BinaryTest, APacketOfTheWrongShapeEndsTheConnection) {
  EXPECT_EQ(client_.Send(Ask({kSet, "", "k", "v"}) + Ask({kNoop})),
            Reply(kSet, 4, "Invalid arguments"));
  EXPECT_TRUE(client_.closed());
  EXPECT_TRUE(client_.session().failed());
}

TEST_F(BinaryTest, StatsEndWithAnEmptyPacket) {
  EXPECT_EQ(client_.Send(Ask({kStat, "", "partitions"})),
            Ask({kStat, "", "a:rbc", "3", 0, 0}) + Reply(kStat, 0));
}

TEST_F(BinaryTest, ABindingTurnsTheOtherProtocolAway) {
  EXPECT_EQ(RepliesTo("get a-key-as-long-as-a-header\r\n", {.binding = Binding::kBinary}), "");
  EXPECT_EQ(RepliesTo(Ask({kVersion}) + "\r\n", {.binding = Binding::kText}), "ERROR\r\n");
}

class OneChallengeSasl : public SaslServer, public SaslExchange {
  std::unique_ptr<SaslExchange> NewExchange() override {
    return std::make_unique<OneChallengeSasl>();
  }
  std::string Mechanisms() override { return "RIDDLE"; }
  Reply Start(std::string_view /*mechanism*/, std::string_view /*data*/) override {
    return {Outcome::kContinue, "6x7"};
  }
  Reply Step(std::string_view data) override {
    return {data == "42" ? Outcome::kAccepted : Outcome::kRejected};
  }
};

class SaslTest : public testing::Test {
 protected:
  OneChallengeSasl sasl_;
  TestServer server_{{.sasl = &sasl_}};
  TestClient client_{server_};
};

TEST_F(SaslTest, CommandsWorkAfterTheExchange) {
  EXPECT_EQ(client_.Send(Ask({kSaslStart, "", "RIDDLE"}) + Ask({kSaslStep, "", "RIDDLE", "42"}) +
                         Ask({kGet, "", "k"})),
            Reply(kSaslStart, 0x21, "6x7") + Reply(kSaslStep, 0, "Authenticated") +
                Reply(kGet, 1, "Not found"));
}

TEST_F(SaslTest, ACommandBeforeTheExchangeEndsTheConnection) {
  EXPECT_EQ(client_.Send(Ask({kSaslStep, "", "RIDDLE", "42"}) + Ask({kStat})),
            Reply(kSaslStep, 0x20, "Auth failure.") + Reply(kStat, 0x20, "Auth failure."));
  EXPECT_TRUE(client_.closed());
}

TEST_F(SaslTest, TheTextProtocolCannotBypassTheLogin) {
  EXPECT_EQ(client_.Send(SetCommand("k", "a b") + "mn\r\n"),
            "CLIENT_ERROR authentication failure\r\nCLIENT_ERROR unauthenticated\r\n");
}

}  // namespace
}  // namespace sherwood::protocol
