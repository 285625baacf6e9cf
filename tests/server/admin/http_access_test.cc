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

Settings CacheOn(const std::string& host, ListenAddress::Tls tls = {}) {
  return {.tcp_port = 11211, .listen = {{.host = host, .tls = tls}}};
}

bool ShowsKeys(const Settings& settings, const std::string& admin_address, Headers headers = {}) {
  return MayShowKeys({.headers = std::move(headers),
                      .on_loopback = admin_address == "127.0.0.1",
                      .listen_host = admin_address,
                      .listen_address = admin_address},
                     settings);
}

TEST(HttpAccess, KeysShowWhereTheCacheIsAsOpenAsTheAdminPort) {
  EXPECT_TRUE(ShowsKeys({.tcp_port = 11211}, "0.0.0.0"));
  EXPECT_TRUE(ShowsKeys(CacheOn("0.0.0.0"), "10.0.0.5"));
  EXPECT_TRUE(ShowsKeys(CacheOn("10.0.0.5"), "10.0.0.5"));
  EXPECT_TRUE(ShowsKeys(CacheOn("10.0.0.5"), "127.0.0.1"));
  EXPECT_TRUE(ShowsKeys(CacheOn("localhost"), "127.0.0.1"));
}

TEST(HttpAccess, WhereTheAdminPortIsOpenMoreWidelyKeysNeedTheToken) {
  const auto with_tls = [](Settings settings, TlsSettings::Verify verify) {
    settings.tls = {.enabled = true, .verify = verify};
    return settings;
  };
  std::pair<Settings, std::string> cases[] = {
      {CacheOn("127.0.0.1"), "0.0.0.0"},
      {CacheOn("127.0.0.1"), "10.0.0.5"},
      {CacheOn("10.0.0.5"), "0.0.0.0"},
      {CacheOn("10.0.0.5"), "10.0.1.5"},
      {CacheOn("0.0.0.0"), "::"},
      {{.tcp_port = 11211, .unix_socket = "/run/cache"}, "127.0.0.1"},
      {{.tcp_port = 11211, .sasl = true}, "127.0.0.1"},
      {with_tls(CacheOn(""), TlsSettings::Verify::kNone), "0.0.0.0"},
      {with_tls(CacheOn(""), TlsSettings::Verify::kOnce), "127.0.0.1"},
      {with_tls(CacheOn("", ListenAddress::Tls::kMutual), {}), "127.0.0.1"}};
  for (int number = 0; auto& [settings, admin] : cases) {
    SCOPED_TRACE("case " + std::to_string(++number));
    EXPECT_FALSE(ShowsKeys(settings, admin, {{"authorization", "Bearer "}}));
    settings.admin_token = "abc";
    EXPECT_FALSE(ShowsKeys(settings, admin, {{"authorization", "Bearer abd"}}));
    EXPECT_TRUE(ShowsKeys(settings, admin, {{"authorization", "Bearer abc"}}));
    settings.protocol.dump_enabled = false;
    EXPECT_FALSE(ShowsKeys(settings, admin, {{"authorization", "Bearer abc"}}));
  }
}

TEST(HttpAccess, APageWhoseNamePointsAtLoopbackSeesNoKeys) {
  EXPECT_FALSE(ShowsKeys(CacheOn("127.0.0.1"), "127.0.0.1", {{"host", "other.example:9150"}}));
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
