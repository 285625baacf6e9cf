#include "group/membership/etcd_registration.h"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <map>

#include "base/user_error.h"

namespace sherwood::group {
namespace {

// A fake etcd for the server "self:1" of the group "g".
class EtcdRegistrationTest : public testing::Test {
 protected:
  struct Stored {
    int64_t revision;
    int64_t lease;
  };

  void Put(const std::string& name, int64_t lease) { entries_[name] = {++revision_, lease}; }

  std::optional<Membership> Renew() {
    return registration_.Renew([this](const EtcdRequest& request) {
      if (request.path == failing_path_) throw UserError("no answer");
      return EtcdReply{200, Answer(request.path)};
    });
  }

  Membership NextMembership() { return Renew().value_or(Membership{}); }

  std::map<std::string, Stored> entries_;
  int64_t revision_ = 1;
  int64_t lease_ = 0;  // the one that is alive
  int64_t grants_ = 0;
  std::string failing_path_;
  BootTime renewal_came_at_;
  std::vector<std::string> warnings_;

 private:
  std::string Answer(std::string_view path) {
    if (path == "/v3/lease/grant") return fmt::format(R"({{"ID":"{}"}})", lease_ = ++grants_);
    if (path == "/v3/lease/keepalive") {
      renewal_came_at_ = BootClock::now();
      return fmt::format(R"({{"result":{{"ID":"1","TTL":"{}"}}}})", lease_ == 0 ? 0 : 50);
    }
    if (path == "/v3/kv/put") Put("self:1", lease_);
    std::vector<std::string> listed;
    for (const auto& [name, stored] : entries_) {
      // A put's body has the key in base64, and the lease.
      listed.push_back(fmt::format(R"({{"mod_revision":"{}",{})", stored.revision,
                                   EtcdPut("/sherwood/g/" + name, stored.lease).body.substr(1)));
    }
    return fmt::format(R"({{"header":{{"revision":"{}"}},"count":"{}","kvs":[{}]}})", revision_,
                       listed.size(), fmt::join(listed, ","));
  }

  EtcdRegistration registration_{{.group = "g", .self = "self:1", .lease = std::chrono::seconds(1)},
                                 [this](const std::string& text) { warnings_.push_back(text); }};
};

TEST_F(EtcdRegistrationTest, AMembershipIsValidForTheLeaseLessDriftFromTheRenewalRequest) {
  Put("other:1", 99);
  const BootTime before = BootClock::now();
  const Membership membership = NextMembership();
  EXPECT_EQ(membership.members, (std::vector<Membership::Entry>{{"other:1", 2}, {"self:1", 3}}));
  EXPECT_EQ(membership.registration, 3);
  EXPECT_GE(membership.valid_until, before + std::chrono::seconds(49));
  EXPECT_LE(membership.valid_until, renewal_came_at_ + std::chrono::seconds(49));
}

TEST_F(EtcdRegistrationTest, AFailedRequestCostsNeitherLeaseNorRegistration) {
  failing_path_ = "/v3/kv/put";
  EXPECT_THROW(Renew(), UserError);
  failing_path_ = "/v3/kv/range";
  EXPECT_THROW(Renew(), UserError);
  failing_path_ = "";
  EXPECT_EQ(NextMembership().registration, 2);
  EXPECT_EQ(grants_, 1);
}

TEST_F(EtcdRegistrationTest, AnEntryThatIsNoLongerOursMeansANewRegistration) {
  EXPECT_EQ(NextMembership().registration, 2);
  Put("self:1", 99);
  EXPECT_FALSE(Renew());
  EXPECT_EQ(NextMembership().registration, 4);
  entries_.clear();
  EXPECT_FALSE(Renew());
  EXPECT_EQ(NextMembership().registration, 5);
}

TEST_F(EtcdRegistrationTest, TheRegistrationChangesEvenIfEtcdStartsOver) {
  EXPECT_EQ(NextMembership().registration, 2);
  entries_.clear();
  revision_ = 1;
  lease_ = 0;
  EXPECT_FALSE(Renew());
  EXPECT_EQ(NextMembership().registration, 3);
  EXPECT_EQ(grants_, 2);
}

TEST_F(EtcdRegistrationTest, AnOlderListingGivesNoMembershipUntilTheServerRegistersAnew) {
  Renew();
  revision_ = 10;
  Renew();
  revision_ = 5;
  EXPECT_FALSE(Renew());
  EXPECT_EQ(NextMembership().registration, 6);
}

TEST_F(EtcdRegistrationTest, StrayEntriesAreIgnoredWithOneWarning) {
  Put("junk\n", 99);
  Put("unleased:1", 0);
  Renew();
  EXPECT_EQ(NextMembership().members.size(), 1);
  entries_.erase("junk\n");
  Renew();
  EXPECT_THAT(warnings_, testing::ElementsAre(testing::HasSubstr("'/sherwood/g/junk?' is ignored"),
                                              testing::HasSubstr("has no lease")));
}

TEST_F(EtcdRegistrationTest, AFullGroupKeepsItsOldestMembers) {
  for (size_t port = 1; port <= kMaxMembers; ++port) Put(fmt::format("z:{}", port), 99);
  EXPECT_FALSE(Renew());
  EXPECT_THAT(warnings_, testing::ElementsAre(testing::HasSubstr("129 servers")));
  entries_.erase("z:1");
  Put("a:1", 99);
  const Membership membership = NextMembership();
  ASSERT_EQ(membership.members.size(), kMaxMembers);
  EXPECT_EQ(membership.members.front().address, "self:1");
}

}  // namespace
}  // namespace sherwood::group
