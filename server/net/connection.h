#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "protocol/session.h"
#include "server/net/backlog.h"
#include "server/net/event_loop.h"
#include "server/net/listener.h"
#include "server/net/receiver.h"
#include "server/net/stream.h"
#include "server/net/transfer_batch.h"
#include "server/process/clock.h"

namespace sherwood::server {

class Worker;

// A socket fresh from accept().
struct AcceptedSocket {
  Descriptor socket;
  SocketAddress peer;
  const Listener* listener = nullptr;
};

// One client: moves bytes between its socket and its Session. It belongs to one worker's thread,
// and any call that is not const may end in Worker::Close, which destroys it.
//
// Between events it is in the first of these states that applies:
//
//   State       Condition             Waits for
//   throttled   awaiting_ is set      room for its request or reply; the worker then calls Resume
//   sending     backlog_ is set       a writable socket; meanwhile it reads ahead, and runs nothing
//   runnable    runnable_             the loop's next iteration, as after using up its slices (-R)
//   suspended   next_ is kWait        Wake, from an operation that finishes on another thread
//   reading     next_ is kRead        a readable socket
//
// It closes when the socket fails. It also closes, once the backlog is sent, when the session says
// kClose or has run all the input of a client that closed its side. The worker closes it if the
// client has stalled while it holds memory that is short.
//
// An event takes one of two paths, which share RunSession and EndEvent. A plain connection in the
// reading state with no buffered input joins the worker's IoBatch, which makes the system calls for
// it. Every other event goes through HandleEvent.
class Connection final : public protocol::ClientConnection {
 public:
  Connection(Worker& worker, AcceptedSocket accepted, std::unique_ptr<TlsSession> tls);

  int id() const override { return stream_.fd(); }
  std::function<void()> Waker() override;

  // Runs the session although no input came.
  void Wake();

  // For IoBatch, in this order: whether the batch may read for this connection now, the result of
  // that read, and the result of sending the replies that the batch took.
  bool CanJoinBatch() const;
  void OnBatchReceived(const Transfer& receive);
  void OnBatchSent(const Transfer& send);

  // For a connection that waits for a buffer budget.
  bool CanResume() const;
  void Resume();
  // When its present input first had to wait, so that it keeps its place if it must wait again.
  Clock::Time waiting_since() const { return waiting_since_; }

  // While this holds, the worker calls Review ten times a second.
  bool needs_review() const {
    return receiver_.buffer().charged() || awaiting_ == Awaiting::kRoomForValue ||
           (backlog_ && (backlog_->has_pins() || backlog_->has_charged_copy()));
  }
  // Notices what no event reports: a slow client's progress, a stall, and room that came free.
  // Returns false if the connection must be closed for stalling. It closes nothing itself.
  bool Review(Clock::Time now);
  // Whether the client has been silent for longer than `limit`, with no reply pending.
  bool IdleFor(std::chrono::seconds limit, Clock::Time now);

  // Any thread may call these.
  const std::string& peer_host() const { return peer_host_; }
  uint16_t peer_port() const { return peer_port_; }
  std::string_view transport_name() const;
  void Describe(Clock::Time now, protocol::StatList& stats) const;

 private:
  enum class Awaiting : uint8_t {
    kNothing,
    kInputBudget,
    kOutputBudget,  // to be no longer overdrawn
    kRoomForValue,  // in the output budget or in the socket
  };
  enum class RunResult : uint8_t { kDone, kRepliesBatched, kBroken };

  void OnReadable();
  void HandleEvent(bool readable);
  void BeginEvent();
  void EndEvent(bool socket_ok);
  // These two return false when the socket is broken.
  bool SendBacklog();
  bool Serve(bool readable);
  // Runs the session on `input`, and keeps what is left of it.
  RunResult RunSession(std::string_view input, bool in_batch);
  // Runs one slice while the output budget is spent.
  protocol::Session::Progress ProcessWithoutBudget(std::string_view input);
  bool SocketHasRoomForValue() const;

  bool OutputMustWait() const;
  void Await(Awaiting budget);
  // Returns all unconsumed input.
  std::string_view Receive();
  void ReadAhead();
  void KeepLeftover(std::string_view leftover);
  bool AwaitsLargeRemainder() const;
  bool ShouldReceiveAgain();

  bool Send(protocol::OutputBuffer& output);
  bool RecordSent(std::optional<size_t> sent);
  // How long the client has moved no byte in either direction. Zero while it waits for us.
  Clock::Time StalledFor(Clock::Time now);
  bool finished() const;
  void WatchSocket();
  const char* StateName() const;

  Worker& worker_;
  Stream stream_;
  protocol::Session session_;
  Receiver receiver_;
  std::unique_ptr<Backlog> backlog_;

  protocol::Session::Next next_ = protocol::Session::Next::kRead;
  Awaiting awaiting_ = Awaiting::kNothing;
  bool runnable_ = false;          // the session can go on without more input
  bool input_came_early_ = false;  // input arrived while the session was suspended
  bool socket_has_room_ = false;   // for kRoomForValue, as of the last Review

  Clock::Time waiting_since_{};
  std::atomic<Clock::Time> last_active_;  // the last event
  // StalledFor's last reading of the kernel's send queue, and when that last differed.
  size_t undelivered_bytes_ = 0;
  Clock::Time last_delivery_{};
  std::atomic<const char*> state_name_;

  LoopEvent readable_;
  LoopEvent writable_;
  const Listener& listener_;
  const std::string peer_host_;
  const uint16_t peer_port_;
  const std::string peer_description_;
};

}  // namespace sherwood::server
