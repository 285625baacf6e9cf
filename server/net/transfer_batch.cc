#include "server/net/transfer_batch.h"

#include <glog/logging.h>
#include <liburing.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>

#include "base/descriptor.h"

namespace sherwood::server {
namespace {

// `result` is a count of bytes, or a negated errno.
std::optional<size_t> OutcomeOfSend(ssize_t result) {
  if (result >= 0) return result;
  if (result == -EAGAIN || result == -EINTR) return 0;
  return std::nullopt;
}

std::optional<size_t> OutcomeOfReceive(ssize_t result) {
  return result == 0 ? std::nullopt : OutcomeOfSend(result);
}

void CloseRing(io_uring* ring) {
  io_uring_queue_exit(ring);
  delete ring;
}

}  // namespace

std::optional<size_t> ReceiveOnce(int fd, std::span<char> room) {
  const ssize_t received = recv(fd, room.data(), room.size(), 0);
  return OutcomeOfReceive(received < 0 ? -errno : received);
}

std::optional<size_t> SendOnce(int fd, std::span<const iovec> vectors) {
  const msghdr message{.msg_iov = const_cast<iovec*>(vectors.data()), .msg_iovlen = vectors.size()};
  // send() spares the kernel copying in a header and a vector.
  const ssize_t sent = vectors.size() == 1
                           ? send(fd, vectors[0].iov_base, vectors[0].iov_len, MSG_NOSIGNAL)
                           : sendmsg(fd, &message, MSG_NOSIGNAL);
  return OutcomeOfSend(sent < 0 ? -errno : sent);
}

TransferBatch::TransferBatch(bool try_io_uring) : ring_(nullptr, CloseRing) {
  if (!try_io_uring) return;
  auto ring = std::make_unique<io_uring>();
  if (io_uring_queue_init(kMaxTransfers, ring.get(), 0) != 0) return;
  ring_.reset(ring.release());
  // This feature implies Linux 5.12. Older kernels hand socket calls to kernel threads too readily.
  if ((ring_->features & IORING_FEAT_NATIVE_WORKERS) == 0) ring_.reset();
}

void TransferBatch::Receive(std::span<Transfer> transfers) {
  for (Transfer& each : transfers.subspan(Submit(Direction::kReceive, transfers))) {
    each.moved = ReceiveOnce(each.fd, each.bytes);
  }
}

void TransferBatch::Send(std::span<Transfer> transfers) {
  for (Transfer& each : transfers.subspan(Submit(Direction::kSend, transfers))) {
    const iovec vector{each.bytes.data(), each.bytes.size()};
    each.moved = SendOnce(each.fd, {&vector, 1});
  }
}

// With MSG_DONTWAIT each transfer is done, or has failed, by the time that it is submitted.
size_t TransferBatch::Submit(Direction direction, std::span<Transfer> transfers) {
  if (!ring_ || transfers.size() < 2) return 0;
  const bool sends = direction == Direction::kSend;
  for (Transfer& each : transfers) {
    io_uring_sqe* const entry = io_uring_get_sqe(ring_.get());
    if (sends) {
      io_uring_prep_send(entry, each.fd, each.bytes.data(), each.bytes.size(),
                         MSG_DONTWAIT | MSG_NOSIGNAL);
    } else {
      io_uring_prep_recv(entry, each.fd, each.bytes.data(), each.bytes.size(), MSG_DONTWAIT);
    }
    io_uring_sqe_set_data(entry, &each);
  }
  const int result = io_uring_submit(ring_.get());
  const size_t submitted = std::max(result, 0);
  for (size_t done = 0; done < submitted;) {
    io_uring_cqe* completion = nullptr;
    const int error = -io_uring_wait_cqe(ring_.get(), &completion);
    if (error == EINTR) continue;
    CHECK(error == 0) << "io_uring lost a transfer: " << ErrnoText(error);
    static_cast<Transfer*>(io_uring_cqe_get_data(completion))->moved =
        sends ? OutcomeOfSend(completion->res) : OutcomeOfReceive(completion->res);
    io_uring_cqe_seen(ring_.get(), completion);
    ++done;
  }
  if (submitted < transfers.size()) {
    LOG(WARNING) << "a worker goes on without io_uring, which failed: "
                 << ErrnoText(result < 0 ? -result : EAGAIN);
    ring_.reset();  // also drops the entries that were not submitted
  }
  return submitted;
}

}  // namespace sherwood::server
