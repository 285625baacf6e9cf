#include "server/net/transfer_batch.h"

#include <gtest/gtest.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include <array>
#include <string>
#include <thread>

#include "base/descriptor.h"

namespace sherwood::server {
namespace {

struct SocketPair {
  SocketPair() {
    std::array<int, 2> ends{};
    socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends.data());
    near = Descriptor(ends[0]);
    far = Descriptor(ends[1]);
  }

  Descriptor near;
  Descriptor far;
};

// One socket is healthy, one is silent and takes little, and one has closed.
void ExpectEachItsOwnOutcome(TransferBatch& batch) {
  std::array<SocketPair, 3> pairs;
  pairs[2].far = {};
  std::string text = "hello";
  std::string flood(size_t{16} << 20, 'x');
  std::array<Transfer, 3> sends = {
      {{pairs[0].near.get(), text}, {pairs[1].near.get(), flood}, {pairs[2].near.get(), text}}};
  batch.Send(sends);
  EXPECT_EQ(sends[0].moved, text.size());
  EXPECT_GT(sends[1].moved, 0);
  EXPECT_LT(sends[1].moved, flood.size());
  EXPECT_EQ(sends[2].moved, std::nullopt);
  batch.Send(std::span(sends).last(2));
  EXPECT_EQ(sends[1].moved, 0);

  std::string room(8, '.');
  std::array<Transfer, 3> receives = {
      {{pairs[0].far.get(), room}, {pairs[1].near.get(), flood}, {pairs[2].near.get(), flood}}};
  batch.Receive(receives);
  EXPECT_EQ(receives[0].moved, text.size());
  EXPECT_EQ(room, "hello...");
  EXPECT_EQ(receives[1].moved, 0);
  EXPECT_EQ(receives[2].moved, std::nullopt);
}

// Makes a system call fail on this thread, as a container's filter does.
bool RefuseOnThisThread(unsigned call) {
  std::array<sock_filter, 4> steps = {{
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  }};
  const sock_fprog filter{steps.size(), steps.data()};
  return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
         prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0;
}

TEST(TransferBatch, GivesEachSocketItsOwnOutcomeWithoutIoUring) {
  TransferBatch batch(false);
  EXPECT_FALSE(batch.uses_io_uring());
  ExpectEachItsOwnOutcome(batch);
}

TEST(TransferBatch, GivesEachSocketItsOwnOutcomeWithIoUring) {
  TransferBatch batch(true);
  if (!batch.uses_io_uring()) GTEST_SKIP() << "this system refuses io_uring";
  ExpectEachItsOwnOutcome(batch);
  EXPECT_TRUE(batch.uses_io_uring());
}

TEST(TransferBatch, LosesNothingWhenIoUringIsRefusedAtTheStartOrLater) {
  for (const unsigned call : {SYS_io_uring_setup, SYS_io_uring_enter}) {
    std::thread([call] {
      if (!RefuseOnThisThread(call)) GTEST_SKIP() << "this system has no seccomp";
      TransferBatch batch(true);
      ExpectEachItsOwnOutcome(batch);
      EXPECT_FALSE(batch.uses_io_uring());
    }).join();
  }
}

}  // namespace
}  // namespace sherwood::server
