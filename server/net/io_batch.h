#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "base/units.h"
#include "protocol/wire/output_buffer.h"
#include "server/net/event_loop.h"
#include "server/net/transfer_batch.h"

namespace sherwood::server {

class Connection;

// Serves the connections that are ready at the same moment in step: all receive, all run, all send.
// Small requests spend most of their time entering the kernel and waking clients, and this shares
// both costs. It never waits for company. For one worker's thread.
class IoBatch {
 public:
  // A connection that receives or sends more than this at once gains nothing from company.
  static constexpr size_t kMaxBytes = 8 * kKiB;

  IoBatch(EventLoop& loop, bool try_io_uring);

  // The turn is taken before the loop waits again. If it is full, that is at once.
  void Join(Connection& connection);
  // For a connection that is closing.
  void Leave(Connection& connection) { std::erase(joined_, &connection); }
  // During the turn: takes all of `output`, to send it and then call Connection::OnBatchSent.
  // False, taking nothing, if it is too large.
  bool TakeReplies(Connection& connection, protocol::OutputBuffer& output);

  // Any thread may ask.
  bool uses_io_uring() const { return uses_io_uring_.load(std::memory_order_relaxed); }

 private:
  void Run();
  void SendReplies();

  TransferBatch transfers_;
  std::atomic<bool> uses_io_uring_;
  LoopEvent run_event_;
  std::vector<Connection*> joined_;

  std::vector<Connection*> receivers_;
  std::vector<Transfer> receives_;
  const std::unique_ptr<char[]> inbox_;
  std::vector<Connection*> senders_;
  std::vector<Transfer> sends_;
  const std::unique_ptr<char[]> outbox_;
  size_t outbox_bytes_ = 0;
};

}  // namespace sherwood::server
