#include "server/admin/admin.h"

#include <gtest/gtest.h>

#include <latch>

#include "server/admin/report_fields.h"

namespace sherwood::server {
namespace {

class BusyAdmin : public testing::Test {
 protected:
  void SetUp() override {
    admin.jobs().Post([this] {
      started_.count_down();
      released.wait();
    });
    started_.wait();
  }

 private:
  std::latch started_{1};
  const Invocation invocation_{{"--partitions=a"}, "/"};
  const Settings settings_ = LoadSettings(invocation_);
  store::Store store_{{}};
  controller::Controller controller_{store_, settings_.controller, Instant::clock::now()};

 protected:
  std::latch released{1};
  std::latch answered{1};
  Admin admin{invocation_, settings_, store_, controller_};
};

TEST_F(BusyAdmin, TakesRbcAndGivesStatsWhileASlowCommandWaits) {
  std::string slow_reply;
  std::string quick_reply;
  admin.Control({"controller", "pause"}, [&](std::string reply) {
    slow_reply = std::move(reply);
    answered.count_down();
  });
  admin.Control({"rbc", "a=1"}, [&](std::string reply) { quick_reply = std::move(reply); });
  EXPECT_EQ(quick_reply, "OK");
  EXPECT_EQ(admin.Stats("controller")->at(1), protocol::StatList::value_type("paused", "0"));

  released.count_down();
  answered.wait();
  EXPECT_EQ(slow_reply, "OK");
  EXPECT_EQ(admin.Stats("controller")->at(1), protocol::StatList::value_type("paused", "1"));
}

TEST_F(BusyAdmin, RefusesCommandsOnceTooManyWait) {
  for (size_t i = 0; i < JobThread::kMaxWaiting; ++i) EXPECT_TRUE(admin.jobs().Post([] {}));
  std::string error_reply;
  admin.Control({"controller", "step"}, [&](std::string reply) { error_reply = std::move(reply); });
  EXPECT_TRUE(error_reply.starts_with("SERVER_ERROR too many")) << error_reply;
  released.count_down();
}

TEST_F(BusyAdmin, RefusesLongCommandsOnceTheirWordsTakeTooMuchMemory) {
  const std::vector<std::string> long_line(400'000, "1");
  std::string error_reply;
  admin.Control(long_line, [](const std::string&) {});
  admin.Control(long_line, [](const std::string&) {});
  admin.Control(long_line, [&](std::string reply) { error_reply = std::move(reply); });
  EXPECT_TRUE(error_reply.starts_with("SERVER_ERROR too many")) << error_reply;

  std::string short_reply;
  admin.Control({"controller", "pause"}, [&](std::string reply) {
    short_reply = std::move(reply);
    answered.count_down();
  });
  released.count_down();
  answered.wait();
  EXPECT_EQ(short_reply, "OK");
}

TEST(NameAsText, KeepsUtf8AndEncodesTheRestReversibly) {
  for (const auto& [name, text] : {std::pair{"caf\xC3\xA9", "caf\xC3\xA9"},
                                   {"a\"\\", "a\"\\"},
                                   {"\xFF", "%FF"},
                                   {"%FF", "%25FF"},
                                   {"\xC3", "%C3"}}) {
    EXPECT_EQ(NameAsText(name), text);
    EXPECT_EQ(NameFromText(text), name);
  }
  EXPECT_EQ(NameFromText("50%"), "50%");
}

}  // namespace
}  // namespace sherwood::server
