#include "server/net/io_batch.h"

#include <algorithm>
#include <utility>

#include "server/net/connection.h"

namespace sherwood::server {
namespace {

// Replies are sent once this much is queued, so that clients can work while the batch continues.
constexpr size_t kSendAtBytes = 64 * kKiB;

}  // namespace

IoBatch::IoBatch(EventLoop& loop, bool try_io_uring)
    : transfers_(try_io_uring),
      uses_io_uring_(transfers_.uses_io_uring()),
      run_event_(loop, [this] { Run(); }),
      inbox_(std::make_unique_for_overwrite<char[]>(TransferBatch::kMaxTransfers * kMaxBytes)),
      outbox_(std::make_unique_for_overwrite<char[]>(kSendAtBytes + kMaxBytes)) {}

void IoBatch::Join(Connection& connection) {
  if (joined_.empty()) run_event_.FireSoon();
  joined_.push_back(&connection);
  if (joined_.size() == TransferBatch::kMaxTransfers) Run();
}

void IoBatch::Run() {
  receivers_.clear();
  receives_.clear();
  for (Connection* const connection : joined_) {
    // Its state may have changed since it joined. If so, the loop reports its input again.
    if (!connection->CanJoinBatch()) continue;
    receives_.push_back({connection->id(), {&inbox_[receivers_.size() * kMaxBytes], kMaxBytes}});
    receivers_.push_back(connection);
  }
  joined_.clear();
  transfers_.Receive(receives_);
  for (size_t i = 0; i < receivers_.size(); ++i) {
    receivers_[i]->OnBatchReceived(receives_[i]);
    if (outbox_bytes_ >= kSendAtBytes) SendReplies();
  }
  SendReplies();
  uses_io_uring_.store(transfers_.uses_io_uring(), std::memory_order_relaxed);
}

bool IoBatch::TakeReplies(Connection& connection, protocol::OutputBuffer& output) {
  iovec replies{};
  if (output.size() > kMaxBytes || output.Gather({&replies, 1}) == 0 ||
      replies.iov_len < output.size()) {
    return false;
  }
  const std::span<char> place(&outbox_[outbox_bytes_], replies.iov_len);
  std::copy_n(static_cast<const char*>(replies.iov_base), place.size(), place.data());
  output.Consume(place.size());
  outbox_bytes_ += place.size();
  sends_.push_back({connection.id(), place});
  senders_.push_back(&connection);
  return true;
}

void IoBatch::SendReplies() {
  transfers_.Send(sends_);
  for (size_t i = 0; i < senders_.size(); ++i) senders_[i]->OnBatchSent(sends_[i]);
  senders_.clear();
  sends_.clear();
  outbox_bytes_ = 0;
}

}  // namespace sherwood::server
