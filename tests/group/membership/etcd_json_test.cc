#include "group/membership/etcd_json.h"

#include <gmock/gmock.h>

#include "base/user_error.h"
#include "group/membership/server_address.h"

// The well-formed replies are those of etcd 3.4.23, with shorter headers.

namespace sherwood::group {
namespace {

using testing::HasSubstr;

std::string ErrorFrom(auto read, std::string body, unsigned status = 200) try {
  read(EtcdReply{status, std::move(body)});
  return "accepted";
} catch (const UserError& error) {
  return error.what();
}

TEST(EtcdJson, ARangeCoversExactlyOnePrefix) {
  // "/a/" up to "/a0"
  EXPECT_EQ(EtcdRange("/a/").body, R"({"key":"L2Ev","range_end":"L2Ew"})");
}

TEST(EtcdJson, ALeaseIdKeepsAllItsBits) {
  EXPECT_EQ(ReadEtcdGrant({200, R"({"ID":"7587891234567890123","TTL":"2"})"}), 7587891234567890123);
}

TEST(EtcdJson, ARenewalWithoutATtlIsALostLease) {
  EXPECT_EQ(ReadEtcdKeepAlive({200, R"({"result":{"ID":"77","TTL":"2"}})"}),
            std::chrono::seconds(2));
  EXPECT_EQ(ReadEtcdKeepAlive({200, R"({"result":{"ID":"77"}})"}), std::nullopt);
}

TEST(EtcdJson, AFailedRenewalIsNotALostLease) {
  EXPECT_EQ(ErrorFrom(ReadEtcdKeepAlive, R"({"error":{"grpc_code":14,"message":"no leader"}})"),
            "status 200 with 'no leader'");
  EXPECT_THAT(ErrorFrom(ReadEtcdKeepAlive, "{}"), HasSubstr("no \"result\""));
  EXPECT_THAT(ErrorFrom(ReadEtcdKeepAlive, R"({"result":7})"), HasSubstr("no \"ID\""));
  EXPECT_THAT(ErrorFrom(ReadEtcdKeepAlive, R"({"result":{"ID":"7","TTL":"99999999999"}})"),
              HasSubstr("longer than a day"));
}

TEST(EtcdJson, AListingIsDecodedAndSorted) {
  const EtcdListing listing = ReadEtcdRange({200, R"({"header":{"revision":"9"},"count":"2","kvs":[
      {"key":"L2EvYmM=","mod_revision":"4"},
      {"key":"L2EvYg==","create_revision":"2","mod_revision":"3","version":"2","lease":"77"}]})"});
  EXPECT_EQ(listing.revision, 9);
  EXPECT_THAT(listing.entries, testing::ElementsAre(testing::FieldsAre("/a/b", 3, 77),
                                                    testing::FieldsAre("/a/bc", 4, 0)));
  EXPECT_TRUE(ReadEtcdRange({200, R"({"header":{"revision":"3"}})"}).entries.empty());
}

TEST(EtcdJson, AMalformedListingIsRefusedWithItsCause) {
  const std::string entry = R"({"key":"YQ==","mod_revision":"1"})";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {R"("kvs":{})", "not an array"},
      {R"("kvs":[7])", "no \"key\""},
      {R"("kvs":[{"key":7}])", "not a string"},
      {R"("kvs":[{"key":"====","mod_revision":"1"}])", "not base64"},
      {R"("kvs":[{"key":"YQ","mod_revision":"1"}])", "not base64"},
      {R"("kvs":[{"key":"YQ==","mod_revision":"-1"}])", "above 0"},
      {R"("kvs":[{"key":"YQ==","mod_revision":"99999999999999999999"}])", "64-bit"},
      {R"("count":"2","more":true,"kvs":[)" + entry + "]", "\"count\""},
      {R"("count":"2","kvs":[)" + entry + "," + entry + "]", "'a' twice"}};
  for (const auto& [fields, cause] : cases) {
    EXPECT_THAT(ErrorFrom(ReadEtcdRange, R"({"header":{"revision":"3"},)" + fields + "}"),
                HasSubstr(cause));
  }
}

TEST(EtcdJson, ErrorsAreQuotedShortAndOnOneLine) {
  EXPECT_EQ(ErrorFrom(ReadEtcdPut, R"({"error":"gone","message":"gone\n!","code":5})", 404),
            "status 404 with 'gone?!'");
  const size_t depth = 20'000;
  const std::string cause =
      ErrorFrom(ReadEtcdPut, std::string(depth, '[') + std::string(depth, ']'));
  EXPECT_THAT(cause, HasSubstr("not from etcd"));
  EXPECT_LT(cause.size(), 200);
}

TEST(ServerAddress, OnlyAHostAndAPortPass) {
  EXPECT_THAT(SplitServerAddress("cache-1.lan:80"),
              testing::Optional(testing::FieldsAre("cache-1.lan", "80")));
  EXPECT_THAT(SplitServerAddress("[::1]:65535"),
              testing::Optional(testing::FieldsAre("::1", "65535")));
  for (const char* text : {"", "a", "a:", ":1", "[]:1", "a:0", "a:65536", "a:1x", "::1:80", "a b:1",
                           "x/a:1", "a\n:1"}) {
    EXPECT_FALSE(SplitServerAddress(text)) << text;
  }
}

}  // namespace
}  // namespace sherwood::group
