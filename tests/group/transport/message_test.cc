#include "group/transport/message.h"

#include <gtest/gtest.h>

#include "base/user_error.h"

namespace sherwood::group {
namespace {

TEST(LinkFrames, KeepTheirLayout) {
  std::string frame;
  AppendFrame(message::Acknowledge{{"k", 2, 3}, true}, frame);
  using namespace std::string_literals;
  EXPECT_EQ(frame, "\x17\0\0\0\x09\1\0\0\0k\2\0\0\0\0\0\0\0\3\0\0\0\0\0\0\0\1"s);
}

TEST(LinkFrames, WaitUntilCompleteAndAreRefusedIfMalformed) {
  std::string frame;
  AppendFrame(message::Drop{{"key", 1, 1}}, frame);
  std::string_view part = std::string_view(frame).substr(0, frame.size() - 1);
  EXPECT_FALSE(TakeFrame(part, 100));
  EXPECT_THROW(TakeFrame(part, 10), UserError);
  for (const size_t index : {4, 5}) {  // the kind, and the key's length
    std::string bad = frame;
    bad[index] = 99;
    std::string_view input = bad;
    EXPECT_THROW(TakeFrame(input, 100), UserError);
  }
}

}  // namespace
}  // namespace sherwood::group
