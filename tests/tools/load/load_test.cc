#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/user_error.h"
#include "tools/load/reply_reader.h"
#include "tools/load/request_mix.h"

namespace sherwood::tools {
namespace {

using namespace std::string_literals;

TEST(RequestBatch, ASetEndsAMultigetAndItsValueBeginsWithItsKey) {
  RequestBatch batch;
  batch.Get(WireStyle::kMultiget, "a");
  batch.Get(WireStyle::kMultiget, "b");
  batch.Set(WireStyle::kMultiget, "c", 3, "v");
  batch.Get(WireStyle::kMultiget, "d");
  batch.EndMultiget();
  EXPECT_EQ(batch.bytes(), "get a b\r\nset c 0 0 3\r\ncvv\r\nget d\r\n");
  EXPECT_EQ(batch.replies(), 3);
}

TEST(RequestDrawer, NewKeysCountUpAcrossThePrefixes) {
  RequestDrawer drawer({.set_share = 1, .first_new_key = 41, .prefixes = 14}, 1);
  EXPECT_EQ(drawer.Next().key, "b013:item:0000000041");
  EXPECT_EQ(drawer.Next().key, RequestMix::Prefix(0) + ":item:0000000042");
}

TEST(ReplyReader, CountsTheSameHoweverRepliesAreCutUp) {
  const std::string value = "b000:item:0000000004\n\n";
  const std::string text = "VALUE b000:item:0000000004 0 22\r\n" + value +
                           "\r\nEND\r\nEND\r\nSERVER_ERROR out of memory\r\n";
  const std::string rest(12, '\0');
  const std::string binary = "\x81\0\0\0\4\0\0\0\0\0\0\x1a"s + rest + "flag" + value +
                             "\x81\0\0\0\0\0\0\1\0\0\0\0"s + rest +
                             "\x81\1\0\0\0\0\0\x82\0\0\0\0"s + rest;
  for (const WireStyle style : {WireStyle::kText, WireStyle::kBinary}) {
    const std::string_view all = style == WireStyle::kText ? text : binary;
    for (size_t piece = 1; piece <= all.size(); ++piece) {
      ReplyReader reader;
      ReplyCounts counts;
      size_t replies = 0;
      for (size_t at = 0; at < all.size(); at += piece) {
        replies += reader.Read({.value_bytes = 22, .style = style}, all.substr(at, piece), counts);
      }
      EXPECT_THAT((std::vector<uint64_t>{replies, counts.hits, counts.errors}),
                  testing::ElementsAre(3, 1, 1));
    }
  }
}

TEST(ReplyReader, RefusesAnotherKeysValueAWrongLengthAndAnError) {
  for (const char* const reply : {"VALUE b000:item:0000000004 0 20\r\nb000:item:0000000008\r\n",
                                  "VALUE b000:item:0000000004 0 2\r\nb0\r\n", "ERROR\r\n"}) {
    ReplyCounts counts;
    EXPECT_THROW(ReplyReader().Read({.value_bytes = 20}, reply, counts), UserError) << reply;
  }
}

}  // namespace
}  // namespace sherwood::tools
