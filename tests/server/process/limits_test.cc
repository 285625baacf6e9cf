#include "server/process/limits.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

namespace sherwood::server {
namespace {

using ::testing::HasSubstr;
using ::testing::Optional;

class CgroupTest : public ::testing::Test {
 protected:
  ~CgroupTest() override { std::filesystem::remove_all(root_); }

  void Write(const std::filesystem::path& path, const char* text) {
    std::filesystem::create_directories((root_ / path).parent_path());
    std::ofstream(root_ / path) << text;
  }

  const std::filesystem::path root_ = ::testing::TempDir() + "cgroup-" + std::to_string(getpid());
};

TEST_F(CgroupTest, TheLowestLimitOnTheWayUpCounts) {
  Write("proc/self/cgroup", "0::/pods/web/cache\n");
  Write("sys/fs/cgroup/pods/web/cache/memory.max", "max\n");
  Write("sys/fs/cgroup/pods/web/memory.max", "1000\n");
  Write("sys/fs/cgroup/pods/memory.max", "5000\n");
  EXPECT_EQ(CgroupMemoryLimit(root_), 1000);
}

TEST_F(CgroupTest, AVersionOneContainerSeesItsLimitAtTheRoot) {
  Write("proc/self/cgroup", "5:cpu,cpuacct:/docker/abc\n4:memory:/docker/abc\n");
  Write("sys/fs/cgroup/memory/memory.limit_in_bytes", "2000\n");
  EXPECT_EQ(CgroupMemoryLimit(root_), 2000);
}

TEST_F(CgroupTest, ThereMayBeNoLimit) {
  EXPECT_EQ(CgroupMemoryLimit(root_), std::nullopt);
  Write("proc/self/cgroup", "0::/\n");
  Write("sys/fs/cgroup/memory.max", "max\n");
  EXPECT_EQ(CgroupMemoryLimit(root_), std::nullopt);
}

TEST(MemoryLimitWarning, ALimitEqualToTheCacheIsTooLow) {
  EXPECT_THAT(MemoryLimitWarning(kGiB, kGiB), Optional(HasSubstr("memory limit is 1 GiB")));
}

TEST(MemoryLimitWarning, TheUsualFifthOfHeadroomIsEnough) {
  for (const Bytes memory : {64 * kMiB, kGiB, 64 * kGiB}) {
    EXPECT_EQ(MemoryLimitWarning(memory, memory + memory / 5), std::nullopt);
  }
}

}  // namespace
}  // namespace sherwood::server
