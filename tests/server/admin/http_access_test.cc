#include "server/admin/http_access.h"

#include <gtest/gtest.h>

namespace sherwood::server {
namespace {

using Headers = decltype(HttpRequest::headers);

unsigned Status(Access access, const Settings& settings, bool on_loopback, Headers headers = {}) {
  headers.emplace("host", "127.0.0.1:9150");
  const auto response =
      CheckAccess({.headers = headers, .on_loopback = on_loopback}, access, settings);
  return response ? response->status : 200;
}

unsigned ChangeOnLoopback(Headers headers) {
  return Status(Access::kChange, {}, true, std::move(headers));
}

TEST(HttpAccess, OffLoopbackAChangeNeedsTheToken) {
  const Settings with_token{.admin_token = "abc"};
  EXPECT_EQ(Status(Access::kRead, with_token, false), 200);
  EXPECT_EQ(Status(Access::kChange, with_token, false), 401);
  EXPECT_EQ(Status(Access::kChange, with_token, false, {{"authorization", "bearer abc"}}), 200);
  for (const char* wrong :
       {"Bearer ab", "Bearer abcd", "Bearer ABC", "Basic abc", "abc", "Bearer "}) {
    EXPECT_EQ(Status(Access::kChange, with_token, false, {{"authorization", wrong}}), 401) << wrong;
  }
}

TEST(HttpAccess, OffLoopbackWithoutATokenNothingChanges) {
  EXPECT_EQ(Status(Access::kChange, {}, false), 403);
  EXPECT_EQ(Status(Access::kChange, {}, false, {{"authorization", "Bearer "}}), 403);
}

TEST(HttpAccess, OnLoopbackToolsAndOurOwnPagesMayChangeThings) {
  EXPECT_EQ(ChangeOnLoopback({}), 200);
  EXPECT_EQ(ChangeOnLoopback({{"host", "[::1]:9150"}}), 200);
  EXPECT_EQ(ChangeOnLoopback({{"host", "localhost:1"},
                              {"origin", "http://localhost:1"},
                              {"sec-fetch-site", "same-origin"}}),
            200);
}

TEST(HttpAccess, APageFromElsewhereMayNot) {
  EXPECT_EQ(ChangeOnLoopback({{"origin", "http://other.example"}}), 403);
  EXPECT_EQ(ChangeOnLoopback({{"origin", "http://127.0.0.1:8080"}}), 403);
  EXPECT_EQ(ChangeOnLoopback({{"origin", "null"}}), 403);
  EXPECT_EQ(ChangeOnLoopback({{"sec-fetch-site", "same-site"}}), 403);
}

TEST(HttpAccess, NorMayOneWhoseNamePointsAtLoopback) {
  for (const std::string host : {"other.example:9150", "127.0.0.1.example", "localhost.example"}) {
    EXPECT_EQ(
        ChangeOnLoopback(
            {{"host", host}, {"origin", "http://" + host}, {"sec-fetch-site", "same-origin"}}),
        403)
        << host;
  }
}

TEST(HttpAccess, WithAuthenticationOnEvenReadsNeedTheToken) {
  EXPECT_EQ(Status(Access::kRead, {.sasl = true}, true), 403);
  EXPECT_EQ(Status(Access::kRead, {.auth_file = "/f", .admin_token = "abc"}, true), 401);
  EXPECT_EQ(Status(Access::kAnyone, {.sasl = true}, false), 200);
}

}  // namespace
}  // namespace sherwood::server
