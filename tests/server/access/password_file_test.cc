#include "server/access/password_file.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/user_error.h"

namespace sherwood::server {
namespace {

using ::testing::ElementsAre;
using ::testing::StartsWith;
using ::testing::ThrowsMessage;

TEST(ParseCredentials, SplitsAtTheFirstColonOnly) {
  EXPECT_THAT(ParseCredentials("ann:a:b\nbob:two words", "users"),
              ElementsAre(Credential{"ann", "a:b"}, Credential{"bob", "two words"}));
}

TEST(ParseCredentials, DropsBlankLinesCommentsAndSurroundingBlanks) {
  EXPECT_THAT(ParseCredentials("\n # ann:gone\n\t\n bob : p#w\t\n\n", "users"),
              ElementsAre(Credential{"bob", "p#w"}));
}

TEST(ParseCredentials, NamesTheLineAndTheCauseOfAnError) {
  const std::pair<std::string, std::string> cases[] = {
      {"ann:x\n\nbob\n", "users:3: the line has no colon"},
      {":secret", "users:1: the user's name is empty"},
      {"ann: ", "users:1: the password is empty"},
      {std::string("ann:a\0b", 7), "users:1: the line holds a NUL byte"},
      {"ann:caf\xE9", "users:1: the line is not UTF-8"},
      {"# nobody yet\n", "users: the file names no user"}};
  for (const auto& each : cases) {
    EXPECT_THAT([&] { ParseCredentials(each.first, "users"); },
                ThrowsMessage<UserError>(StartsWith(each.second)));
  }
}

TEST(ParseSaslCredentials, APasswordEndsAtAnyColonOrWithItsLine) {
  EXPECT_THAT(ParseSaslCredentials("ann@h:a:b\nbob: c", "users"),
              ElementsAre(Credential{"ann@h", "a:b"}, Credential{"ann@h", "a"},
                          Credential{"bob", "c"}, Credential{"bob", " c"}));
}

TEST(ParseSaslCredentials, NeverGivesAnEmptyPassword) {
  EXPECT_THAT(ParseSaslCredentials("ann:::x\nbob:", "users"),
              ElementsAre(Credential{"ann", "::x"}));
}

TEST(ParseSaslCredentials, SkipsBadLinesUnlessThereAreNoOthers) {
  EXPECT_THAT(ParseSaslCredentials("our users\nann:caf\xE9\n", "users"),
              ElementsAre(Credential{"ann", "caf\xE9"}));
  EXPECT_THAT([] { ParseSaslCredentials("ann secret", "users"); },
              ThrowsMessage<UserError>(StartsWith("users:1: the line has no colon")));
}

}  // namespace
}  // namespace sherwood::server
