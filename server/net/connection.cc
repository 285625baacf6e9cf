// Invariants, between events:
// - Unconsumed input is in receiver_ and unsent output in backlog_. Both are empty for most
//   connections, because an event is handled in the worker's buffers.
// - The session does not run while there is a backlog, so a backlog is at most one slice of output.
// - No pin on the store and no staged value is held.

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

// While a budget is spent, a connection with a charged buffer must transfer kProgressBytes within
// the timeout, or it is closed. Otherwise a trickle could hold the memory for ever.
constexpr size_t kProgressBytes = 64 * kKiB;
constexpr auto kStallTimeout = 1s;
constexpr auto kOverdrawnStallTimeout = 250ms;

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
  if (awaiting_ == Awaiting::kNothing) HandleEvent(false);
}

bool Connection::CanResume() const {
  return awaiting_ == Awaiting::kInputBudget
             ? worker_.input_budget().Admits(receiver_.NextCapacity())
             : !OutputMustWait();
}

void Connection::Resume() {
  awaiting_ = Awaiting::kNothing;
  last_progress_ = worker_.Tick();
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
  RecordProgress(input.size());
  runnable_ = !input.empty();
  // Earlier connections in the batch may have spent the budget.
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
    StartBacklog(rest.size()).Append({rest.data(), rest.size()});
  }
  EndEvent(socket_ok);
}

void Connection::BeginEvent() {
  const Clock::Time now = worker_.Tick();
  last_active_.store(now, std::memory_order_relaxed);
  state_name_.store("conn_parse_cmd", std::memory_order_relaxed);
  if (!charged()) last_progress_ = now;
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
  if (charged()) worker_.StartStallTimer();
  WatchSocket();
}

bool Connection::SendBacklog() {
  if (!Send(backlog_->output)) return false;
  if (backlog_->output.empty()) {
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
    const protocol::Session::Progress progress = session_.Process(input, output);
    if (VLOG_IS_ON(2)) LogExchange(id(), input.substr(0, progress.consumed), output);
    input.remove_prefix(progress.consumed);
    next_ = progress.next;
    receiver_.set_wanted_bytes(progress.wanted);
    runnable_ = next_ == Next::kFlush;
    last_reply_was_large_ = output.size() > kFreeBufferBytes;

    if (in_batch && !runnable_ && worker_.io_batch().TakeReplies(*this, output)) {
      result = RunResult::kRepliesBatched;
    } else if (!Send(output)) {
      output.Consume(output.size());
      return RunResult::kBroken;
    } else if (!output.empty()) {
      output.DrainInto(StartBacklog(output.size()));
    }
  }
  KeepLeftover(input);
  return result;
}

protocol::OutputBuffer& Connection::StartBacklog(size_t bytes) {
  backlog_ = std::make_unique<Backlog>();
  backlog_->charge = BufferBudget::Charge(worker_.output_budget(), bytes);
  return backlog_->output;
}

// A reply's size is known only once it is built, so the last reply's size serves as the estimate.
bool Connection::OutputMustWait() const {
  const BufferBudget& budget = worker_.output_budget();
  return last_reply_was_large_ ? budget.spent() : budget.overdrawn();
}

void Connection::Await(Awaiting budget) {
  awaiting_ = budget;
  worker_.AwaitBudget(*this);
}

std::string_view Connection::Receive() {
  const Receiver::Result result = receiver_.Receive(session_);
  RecordProgress(result.received_bytes);
  if (result.needs_budget) Await(Awaiting::kInputBudget);
  return result.input;
}

void Connection::ReadAhead() {
  const size_t received = receiver_.ReadAhead();
  RecordProgress(received);
  if (received > 0 && next_ == Next::kRead) runnable_ = true;
}

void Connection::KeepLeftover(std::string_view leftover) {
  receiver_.KeepLeftover(leftover, /*awaits_input=*/next_ == Next::kRead);
}

bool Connection::AwaitsLargeRemainder() const {
  return receiver_.HasLargeRemainder() && next_ == Next::kRead && !backlog_;
}

// The rest of a large value has often arrived already. Reading it now frees its buffer for the next
// value while that memory is still in the CPU cache.
bool Connection::ShouldReceiveAgain() const {
  return receiver_.InLargeRequest() && !backlog_ && awaiting_ == Awaiting::kNothing &&
         (!AwaitsLargeRemainder() || stream_.WaitingBytes() >= receiver_.missing_bytes());
}

bool Connection::Send(protocol::OutputBuffer& output) { return RecordSent(stream_.Send(output)); }

bool Connection::RecordSent(std::optional<size_t> sent) {
  worker_.counters().bytes_written.Add(sent.value_or(0));
  RecordProgress(sent.value_or(0));
  return sent.has_value();
}

void Connection::RecordProgress(size_t bytes) {
  bytes_since_progress_ += bytes;
  if (bytes_since_progress_ < kProgressBytes) return;
  bytes_since_progress_ = 0;
  last_progress_ = last_active_.load(std::memory_order_relaxed);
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

bool Connection::IsStalled(Clock::Time now) const {
  const Clock::Time stalled = now - last_progress_;
  if (backlog_ && backlog_->charge.bytes() > 0) {
    const BufferBudget& budget = worker_.output_budget();
    if (budget.spent() && stalled >= kStallTimeout) return true;
    if (budget.overdrawn() && stalled >= kOverdrawnStallTimeout) return true;
  }
  if (!receiver_.buffer().charged() || !worker_.input_budget().spent() || stalled < kStallTimeout)
    return false;
  // Bytes that we left in the socket on purpose count as progress.
  return !AwaitsLargeRemainder() || awaiting_ != Awaiting::kNothing ||
         bytes_since_progress_ + stream_.WaitingBytes() < kProgressBytes;
}

bool Connection::IdleFor(std::chrono::seconds limit, Clock::Time now) const {
  const bool waits_for_client =
      next_ == Next::kRead && !backlog_ && awaiting_ == Awaiting::kNothing && !session_.watching();
  return waits_for_client && now - last_active_.load(std::memory_order_relaxed) > limit;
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
