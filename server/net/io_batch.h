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

// Batches the I/O of the connections that are readable in one iteration of the event loop: it reads
// them all, runs their sessions, and then sends all the replies. Small requests spend most of their
// time in system calls and in waking clients, and a batch amortizes both. It never delays a request
// to fill a batch. Used only on its worker's thread.
class IoBatch {
 public:
  // The most that one connection reads or sends in a batch. Larger transfers gain nothing from it.
  static constexpr size_t kMaxBytes = 8 * kKiB;

  IoBatch(EventLoop& loop, bool try_io_uring);

  // The batch runs before the loop waits again, or at once when it is full.
  void Join(Connection& connection);
  // For a connection that is closing.
  void Leave(Connection& connection) { std::erase(joined_, &connection); }
  // While the batch runs: takes all of `output`, to send it and then call Connection::OnBatchSent.
  // Returns false, taking nothing, if it is empty, too large or not contiguous.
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
