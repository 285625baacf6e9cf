// Invariants, between events:
// - Unconsumed input is in receiver_ and unsent output in backlog_. Both are empty for most
//   connections, because an event is handled in the worker's buffers.
// - The session does not run while there is a backlog, so a backlog is at most one slice of output.
// - Only backlog_ holds pins on the store, and no staged value is held.

#include "server/net/connection.h"

#include <fmt/core.h>
#include <glog/logging.h>

#include <algorithm>

#include "server/net/exchange_log.h"
#include "server/net/worker.h"

namespace sherwood::server {
namespace {

using namespace std::chrono_literals;
using Next = protocol::Session::Next;

// A client has stalled once it has moved no byte for this long. Every packet of an upload shows.
// But a slow reader shows only when its kernel opens the TCP window, which it does in large steps.
constexpr auto kSenderStallTimeout = 2s;
constexpr auto kReaderStallTimeout = 5s;

// Values of this total, with their headers, leave a backlog that needs no budget.
constexpr size_t kFreeValueBytes = kFreeBufferBytes / 2;

}  // namespace

Connection::Connection(Worker& worker, AcceptedSocket accepted, std::unique_ptr<TlsSession> tls)
    : worker_(worker),
      stream_(std::move(accepted.socket), std::move(tls)),
      session_(worker.context(), *this, accepted.listener->binding),
      receiver_(worker, stream_),
      last_active_(worker.Tick()),
      state_name_("conn_new_cmd"),
      readable_(worker.loop(), id(), LoopEvent::On::kReadable, [this] { OnReadable(); }),
      writable_(worker.loop(), id(), LoopEvent::On::kWritable, [this] { HandleEvent(false); }),
      listener_(*accepted.listener),
      peer_host_(accepted.peer.Host()),
      peer_port_(accepted.peer.Port()),
      peer_description_(listener_.transport == Transport::kUnix ? listener_.Describe()
                                                                : accepted.peer.Describe("tcp")) {
  readable_.Switch(true);
}

std::function<void()> Connection::Waker() { return worker_.WakerFor(id()); }

void Connection::Wake() {
  runnable_ = true;
  if (awaiting_ == Awaiting::kNothing && !backlog_) HandleEvent(false);
}

bool Connection::CanResume() const {
  if (awaiting_ == Awaiting::kInputBudget) return receiver_.CanGrow();
  if (OutputMustWait()) return false;
  return awaiting_ == Awaiting::kOutputBudget || socket_has_room_ ||
         !worker_.output_budget().spent();
}

void Connection::Resume() {
  if (awaiting_ == Awaiting::kRoomForValue) runnable_ = true;
  awaiting_ = Awaiting::kNothing;
  socket_has_room_ = false;
  HandleEvent(true);
}

void Connection::OnReadable() {
  if (CanJoinBatch()) return worker_.io_batch().Join(*this);
  input_came_early_ = next_ == Next::kWait;
  HandleEvent(true);
}

bool Connection::CanJoinBatch() const {
  return stream_.is_plain() && !receiver_.last_read_was_large() && receiver_.buffer().empty() &&
         !backlog_ && !receiver_.ended() && next_ == Next::kRead && !runnable_ &&
         awaiting_ == Awaiting::kNothing && !OutputMustWait();
}

void Connection::OnBatchReceived(const Transfer& receive) {
  BeginEvent();
  const std::string_view input(receive.bytes.data(), receiver_.RecordRead(receive.moved));
  runnable_ = !input.empty();
  // Earlier connections in the batch may have overdrawn the budget.
  if (OutputMustWait()) {
    KeepLeftover(input);
    Await(Awaiting::kOutputBudget);
    return EndEvent(true);
  }
  const RunResult result = RunSession(input, /*in_batch=*/true);
  if (result != RunResult::kRepliesBatched) EndEvent(result == RunResult::kDone);
}

void Connection::OnBatchSent(const Transfer& send) {
  const bool socket_ok = RecordSent(send.moved);
  if (socket_ok && *send.moved < send.bytes.size()) {
    const std::span<char> rest = send.bytes.subspan(*send.moved);
    backlog_ = std::make_unique<Backlog>(std::string_view(rest.data(), rest.size()),
                                         worker_.output_budget());
  }
  EndEvent(socket_ok);
}

void Connection::BeginEvent() {
  last_active_.store(worker_.Tick(), std::memory_order_relaxed);
  state_name_.store("conn_parse_cmd", std::memory_order_relaxed);
}

void Connection::HandleEvent(bool readable) {
  BeginEvent();
  readable = !receiver_.ended() && (readable || stream_.has_pending_input());

  bool socket_ok = !backlog_ || SendBacklog();
  if (socket_ok && !backlog_) {
    socket_ok = Serve(readable);
    if (socket_ok && readable && ShouldReceiveAgain()) socket_ok = Serve(true);
  } else if (socket_ok && readable) {
    ReadAhead();
  }
  EndEvent(socket_ok);
}

void Connection::EndEvent(bool socket_ok) {
  if (!socket_ok || finished()) {
    worker_.Close(*this, socket_ok && !session_.failed() ? "normal" : "error");
    return;
  }
  if (backlog_) session_.OnBacklog();
  if (needs_review()) worker_.StartReviewTimer();
  WatchSocket();
}

bool Connection::SendBacklog() {
  if (!Send(backlog_->output())) return false;
  if (backlog_->output().empty()) {
    backlog_.reset();
    receiver_.ResumeReadAhead();
  }
  return true;
}

bool Connection::Serve(bool readable) {
  if (next_ == Next::kClose) return true;
  const bool receives = readable && !runnable_ && next_ == Next::kRead;
  if (!receives && !runnable_) return true;
  if (OutputMustWait()) {
    Await(Awaiting::kOutputBudget);
    return true;
  }

  const std::string_view input = receives ? Receive() : receiver_.buffer().bytes();
  runnable_ = runnable_ || input.size() >= std::max<size_t>(receiver_.wanted_bytes(), 1);
  if (awaiting_ != Awaiting::kNothing) runnable_ = false;
  return RunSession(input, /*in_batch=*/false) != RunResult::kBroken;
}

Connection::RunResult Connection::RunSession(std::string_view input, bool in_batch) {
  RunResult result = RunResult::kDone;
  protocol::OutputBuffer& output = worker_.output();
  for (int slices = worker_.slices_per_event(); runnable_ && !backlog_; --slices) {
    if (slices == 0) {
      worker_.counters().yields.Add();
      break;
    }
    const protocol::Session::Progress progress = worker_.output_budget().spent()
                                                     ? ProcessWithoutBudget(input)
                                                     : session_.Process(input, output);
    if (VLOG_IS_ON(2)) LogExchange(id(), input.substr(0, progress.consumed), output);
    input.remove_prefix(progress.consumed);
    next_ = progress.next;
    receiver_.set_wanted_bytes(progress.wanted);
    runnable_ = next_ == Next::kFlush;

    if (in_batch && !runnable_ && worker_.io_batch().TakeReplies(*this, output)) {
      result = RunResult::kRepliesBatched;
    } else if (!Send(output)) {
      output.Consume(output.size());
      return RunResult::kBroken;
    } else if (!output.empty()) {
      backlog_ = std::make_unique<Backlog>(output, worker_.output_budget(), worker_.pin_budget());
    }
  }
  KeepLeftover(input);
  return result;
}

// Replies that the socket takes at once need no budget, so a client that keeps up does not wait
// behind slow ones. The socket is asked for its room only once a request has proved large.
protocol::Session::Progress Connection::ProcessWithoutBudget(std::string_view input) {
  const size_t room = kFreeValueBytes + (next_ == Next::kRead ? 0 : stream_.SendRoom());
  protocol::Session::Progress progress = session_.ProcessWithin(room, input, worker_.output());
  if (progress.next != Next::kNeedsRoom) return progress;
  if (SocketHasRoomForValue()) {
    progress.next = Next::kFlush;
  } else {
    Await(Awaiting::kRoomForValue);
  }
  return progress;
}

bool Connection::SocketHasRoomForValue() const {
  return session_.needed_room() <= kFreeValueBytes + stream_.SendRoom();
}

// The last defence, against replies whose size is not known in advance, such as dumps.
bool Connection::OutputMustWait() const { return worker_.output_budget().overdrawn(); }

void Connection::Await(Awaiting budget) {
  awaiting_ = budget;
  if (waiting_since_ == Clock::Time()) waiting_since_ = worker_.Tick();
  worker_.AwaitBudget(*this);
}

std::string_view Connection::Receive() {
  const Receiver::Result result = receiver_.Receive(session_);
  if (result.needs_budget) Await(Awaiting::kInputBudget);
  return result.input;
}

void Connection::ReadAhead() {
  if (receiver_.ReadAhead() > 0 && next_ == Next::kRead) runnable_ = true;
}

void Connection::KeepLeftover(std::string_view leftover) {
  if (leftover.empty()) waiting_since_ = {};
  receiver_.KeepLeftover(leftover, /*awaits_input=*/next_ == Next::kRead);
}

bool Connection::AwaitsLargeRemainder() const {
  return receiver_.HasLargeRemainder() && next_ == Next::kRead && !backlog_;
}

// The rest of a large value has often arrived already. Reading it now frees its buffer for the next
// value while that memory is still in the CPU cache.
bool Connection::ShouldReceiveAgain() {
  return receiver_.InLargeRequest() && !backlog_ && awaiting_ == Awaiting::kNothing &&
         (!AwaitsLargeRemainder() || stream_.HasWaiting(receiver_.missing_bytes()));
}

bool Connection::Send(protocol::OutputBuffer& output) { return RecordSent(stream_.Send(output)); }

bool Connection::RecordSent(std::optional<size_t> sent) {
  worker_.counters().bytes_written.Add(sent.value_or(0));
  return sent.has_value();
}

bool Connection::finished() const {
  if (backlog_) return false;
  return next_ == Next::kClose || (receiver_.ended() && next_ == Next::kRead && !runnable_);
}

void Connection::WatchSocket() {
  const bool active = awaiting_ == Awaiting::kNothing;
  const bool takes_input = !receiver_.ended() && (backlog_ ? receiver_.can_read_ahead()
                                                           : next_ == Next::kRead && !runnable_);
  // A writable socket is reported on the loop's next iteration, so watching for that is also how a
  // runnable connection yields to the others.
  const bool has_work = backlog_ || runnable_ || (takes_input && stream_.has_pending_input());
  // While the session is suspended, keep watching for input unless some has come. The wait is short
  // and the client usually silent, so unwatching would waste two system calls.
  if (next_ != Next::kWait) input_came_early_ = false;
  const bool keeps_watching =
      next_ == Next::kWait && !input_came_early_ && !receiver_.ended() && !backlog_;
  stream_.SetReceiveLowWatermark(AwaitsLargeRemainder() ? receiver_.missing_bytes() : 1);
  readable_.Switch(active && (takes_input || keeps_watching));
  writable_.Switch(active && has_work);
  state_name_.store(StateName(), std::memory_order_relaxed);
}

// memcached's names for its nearest states.
const char* Connection::StateName() const {
  if (backlog_) return "conn_mwrite";
  if (session_.watching()) return "conn_watch";
  if (next_ == Next::kWait || awaiting_ != Awaiting::kNothing) return "conn_io_queue";
  if (runnable_) return "conn_new_cmd";
  return receiver_.wanted_bytes() > 0 ? "conn_nread" : "conn_waiting";
}

// Every event on the socket means that bytes moved. But the socket turns writable only once much of
// its buffer is free, so a slow reader's progress shows only in the send queue.
Clock::Time Connection::StalledFor(Clock::Time now) {
  const size_t undelivered = stream_.UndeliveredBytes();
  if (std::exchange(undelivered_bytes_, undelivered) != undelivered) last_delivery_ = now;
  const bool reads = !backlog_ || receiver_.can_read_ahead();
  const bool has_work = backlog_ ? undelivered == 0 : runnable_ || next_ != Next::kRead;
  if (has_work || awaiting_ != Awaiting::kNothing || (reads && stream_.WaitingBytes() > 0)) {
    return {};
  }
  return now - std::max(last_delivery_, last_active_.load(std::memory_order_relaxed));
}

bool Connection::Review(Clock::Time now) {
  if (backlog_ && !receiver_.can_read_ahead() && receiver_.CanGrowReadAhead()) {
    receiver_.ResumeReadAhead();
    WatchSocket();
  }
  // So that the part of a value that has arrived is read.
  stream_.SetReceiveLowWatermark(1);
  socket_has_room_ = awaiting_ == Awaiting::kRoomForValue && SocketHasRoomForValue();

  const Clock::Time stalled_for = StalledFor(now);
  const bool stalled =
      stalled_for >= (undelivered_bytes_ > 0 ? kReaderStallTimeout : kSenderStallTimeout);
  if (stalled && receiver_.buffer().charged() && worker_.input_budget().spent()) return false;
  if (!backlog_) return true;

  const BufferBudget& copies = worker_.output_budget();
  if (backlog_->has_pins() && (stalled || worker_.pin_budget().exceeded()) &&
      copies.CanSpare(backlog_->output().size())) {
    backlog_->Unpin();
  }
  return !stalled || !(backlog_->has_pins() || (backlog_->has_charged_copy() && copies.spent()));
}

bool Connection::IdleFor(std::chrono::seconds limit, Clock::Time now) {
  if (backlog_ || session_.watching()) return false;
  // StalledFor makes system calls, so only a connection without recent events gets that far.
  return now - last_active_.load(std::memory_order_relaxed) > limit && StalledFor(now) > limit;
}

std::string_view Connection::transport_name() const {
  return listener_.transport == Transport::kUnix ? "local" : "tcp";
}

void Connection::Describe(Clock::Time now, protocol::StatList& stats) const {
  const auto add = [&](std::string_view field, std::string value) {
    stats.emplace_back(fmt::format("{}:{}", id(), field), std::move(value));
  };
  const Clock::Time active = std::min(now, last_active_.load(std::memory_order_relaxed));
  add("addr", peer_description_);
  add("listen_addr", listener_.Describe());
  add("state", state_name_.load(std::memory_order_relaxed));
  add("secs_since_last_cmd", std::to_string(Clock::ToSeconds(now) - Clock::ToSeconds(active)));
}

}  // namespace sherwood::server
