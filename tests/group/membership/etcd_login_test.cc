#include "group/membership/etcd_login.h"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "base/user_error.h"

namespace sherwood::group {
namespace {

// A fake etcd that takes only the token of its last login.
class EtcdLoginTest : public testing::Test {
 protected:
  // The reply's body, or the error.
  std::string Send() try {
    const auto post = [this](const EtcdRequest& request) { return Answer(request); };
    return login_.Send(EtcdKeepAlive(1), post, now_).body;
  } catch (const UserError& error) {
    return error.what();
  }

  int logins_ = 0;
  std::string valid_token_;
  std::optional<EtcdReply> login_reply_;
  EtcdReply refusal_{401, R"({"message":"etcdserver: invalid auth token"})"};
  BootTime now_;

 private:
  EtcdReply Answer(const EtcdRequest& request) {
    if (request.path != "/v3/auth/authenticate") {
      return request.token == valid_token_ ? EtcdReply{200, "done"} : refusal_;
    }
    EXPECT_EQ(request.body, R"({"name":"app","password":"hun\"ter"})");
    ++logins_;
    if (login_reply_) return *login_reply_;
    valid_token_ = fmt::format("ticket.{}", logins_);
    return {200, fmt::format(R"({{"token":"{}"}})", valid_token_)};
  }

  EtcdLogin login_{"app", "hun\"ter"};
};

TEST_F(EtcdLoginTest, ATokenServesUntilEtcdRefusesIt) {
  EXPECT_EQ(Send(), "done");
  EXPECT_EQ(Send(), "done");
  EXPECT_EQ(logins_, 1);
  for (const char* body : {R"({"message":"etcdserver: invalid auth token"})",
                           R"({"error":{"message":"etcdserver: invalid auth token"}})",
                           R"({"message":"etcdserver: revision of auth store is old"})"}) {
    valid_token_ = "expired";
    refusal_.body = body;
    EXPECT_EQ(Send(), "done");
  }
  EXPECT_EQ(logins_, 4);
}

TEST_F(EtcdLoginTest, AnEtcdWithoutLoginsIsUsedUntilItTurnsThemOn) {
  login_reply_ = {400, R"({"message":"etcdserver: authentication is not enabled"})"};
  EXPECT_EQ(Send(), "done");
  EXPECT_EQ(Send(), "done");
  login_reply_.reset();
  valid_token_ = "needed";
  refusal_.body = R"({"message":"etcdserver: user name is empty"})";
  EXPECT_EQ(Send(), "done");
  EXPECT_EQ(logins_, 2);
}

TEST_F(EtcdLoginTest, AWrongPasswordIsTriedAgainOnlyAfterAPause) {
  login_reply_ = {400, R"({"message":"etcdserver: authentication failed, invalid user ID"})"};
  EXPECT_THAT(Send(), testing::HasSubstr("refuses the user 'app'"));
  login_reply_.reset();
  EXPECT_THAT(Send(), testing::HasSubstr("refuses the user 'app'"));
  now_ += std::chrono::seconds(2);
  EXPECT_EQ(Send(), "done");
}

TEST_F(EtcdLoginTest, AReplyThatRepeatsASecretIsNotPassedOn) {
  for (const char* body : {R"(bad request: hun"ter)", R"({"message":"bad: hun\"ter"})",
                           R"({"token":"ticket\r\nX: y"})"}) {
    login_reply_ = {400, body};
    EXPECT_EQ(Send(), "the login got status 400 with no valid token");
  }
  login_reply_ = {200, R"({"token":"ticket"})"};
  refusal_ = {502, "cannot pass on Authorization: ticket"};
  EXPECT_EQ(Send(), "a reply that repeats the token");
}

}  // namespace
}  // namespace sherwood::group
