#include "server/restart/progress.h"

#include <gtest/gtest.h>

namespace sherwood::server {
namespace {

TEST(Progress, ReportsItsStartAndThenOnceAnInterval) {
  for (const auto& [hours, expected] : {std::pair(0, 4), std::pair(1, 1)}) {
    int reports = 0;
    Progress progress(
        "working", 3, [&] { ++reports; }, std::chrono::hours(hours));
    for (int i = 0; i < 3; ++i) progress.Advance(1);
    EXPECT_EQ(reports, expected);
  }
}

}  // namespace
}  // namespace sherwood::server
