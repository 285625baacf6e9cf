#include <gtest/gtest.h>

#include "base/user_error.h"
#include "server/settings/listen_address.h"
#include "server/settings/quantity.h"
#include "server/settings/text_file.h"

namespace sherwood::server {
namespace {

using namespace std::string_view_literals;

Bytes Size(std::string_view text) { return ParseSize(text, kMiB, 0, kMaxSizeBytes); }

TEST(Quantity, EveryUnitOfSizeIsAPowerOf1024) {
  for (const char* text : {"1536", "1536m", "1536 MB", "1536Mi", "1.5GiB", " 1.5 g ", "1572864k"}) {
    EXPECT_EQ(Size(text), 1536 * kMiB) << text;
  }
}

TEST(Quantity, RefusesWhatIsNoSize) {
  for (const char* text : {"", "m", "-1", "1,5g", "1 024", "64x", "64mbit", "nan", "inf", "1e30"}) {
    EXPECT_THROW(Size(text), UserError) << text;
  }
}

TEST(Quantity, APartitionSizeMayBeAShareOrBytes) {
  EXPECT_EQ(ParsePartitionSize("25%", 64 * kMiB), 16 * kMiB);
  EXPECT_EQ(ParsePartitionSize("12.5 %", 64 * kMiB), 8 * kMiB);
  EXPECT_EQ(ParsePartitionSize("8388608", 64 * kMiB), 8 * kMiB);
  EXPECT_EQ(ParsePartitionSize("0", 64 * kMiB), 0);
  EXPECT_EQ(ParsePartitionMaximum("none", 64 * kMiB), kUnlimited);
}

TEST(Quantity, APartitionSizeThatLacksItsUnitIsNotGuessedAt) {
  for (const char* text : {"64", "0.25", "101%", "-1%"}) {
    EXPECT_THROW(ParsePartitionSize(text, 64 * kMiB), UserError) << text;
  }
}

TEST(Quantity, TimesTakeUnits) {
  EXPECT_DOUBLE_EQ(ParseSeconds("0.5", 0, 1e6), 0.5);
  EXPECT_DOUBLE_EQ(ParseSeconds("250ms", 0, 1e6), 0.25);
  EXPECT_DOUBLE_EQ(ParseSeconds("2 min", 0, 1e6), 120);
  EXPECT_THROW(ParseSeconds("-1", 0, 1e6), UserError);
}

TEST(Quantity, AWholeNumberHasNoPointOrUnit) {
  EXPECT_EQ(ParseInt("+1024", 0, 2000), 1024);
  for (const char* text : {"1.000", "1,000", "1e-1", "4x", "2001"}) {
    EXPECT_THROW(ParseInt(text, 0, 2000), UserError) << text;
  }
}

TEST(ListenAddress, TakesMemcachedsForms) {
  using Address = ListenAddress;
  EXPECT_EQ(ParseListenAddress("cache1"), (Address{"cache1"}));
  EXPECT_EQ(ParseListenAddress("*:11212"), (Address{"", 11212}));
  EXPECT_EQ(ParseListenAddress("fe80::1"), (Address{"fe80::1"}));
  EXPECT_EQ(ParseListenAddress("[::1]:7"), (Address{"::1", 7}));
  EXPECT_EQ(ParseListenAddress("mtls:proto[ascii]:tag_tools_:127.0.0.1:7"),
            (Address{"127.0.0.1", 7, protocol::Binding::kText, Address::Tls::kMutual}));
}

TEST(ListenAddress, RefusesBrokenOnes) {
  for (const char* text : {"[::1", "[::1]7", "a:b", "a:65536", "proto[http]:a", "proto[proxy]:a"}) {
    EXPECT_THROW(ParseListenAddress(text), UserError) << text;
  }
}

TEST(ListenAddress, ABareAdminPortStaysOnLoopback) {
  EXPECT_EQ(ParseHostAndPort("9150"), (ListenAddress{"127.0.0.1", 9150}));
  EXPECT_EQ(ParseHostAndPort(":9150"), (ListenAddress{"", 9150}));
  EXPECT_THROW(ParseHostAndPort("localhost"), UserError);
}

TEST(TextFile, DecodesWhatEditorsSave) {
  for (const std::string_view bytes :
       {"a\xC3\xA9\nb"sv, "\xEF\xBB\xBF\x61\xC3\xA9\r\nb"sv, "a\xC3\xA9\rb"sv,
        "\xFF\xFE\x61\0\xE9\0\r\0\n\0b\0"sv, "\xFE\xFF\0a\0\xE9\0\n\0b"sv, "a\0\xE9\0\n\0b\0"sv}) {
    EXPECT_EQ(DecodeText(bytes), "a\xC3\xA9\nb");
  }
}

TEST(TextFile, RefusesWhatIsNoFileOrNeverEnds) {
  EXPECT_THROW(ReadTextFile("/"), UserError);
  EXPECT_THROW(ReadTextFile("/dev/zero"), UserError);
}

}  // namespace
}  // namespace sherwood::server
