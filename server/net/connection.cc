// Invariants, between turns:
// - Unconsumed input is in the receiver and unsent output in backlog_. Both are empty for most
//   connections, because a turn works in the worker's buffers.
// - The session does not run while there is a backlog, so that holds one slice of output at most.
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

// While a budget is spent, a holder must move this much within the patience. A trickle would
// otherwise keep memory from others for ever.
constexpr size_t kProgressBytes = 64 * kKiB;
constexpr auto kPatience = 1s;
constexpr auto kPatienceWhenOverdrawn = 250ms;

}  // namespace

Connection::Connection(Worker& worker, AcceptedSocket arrival, std::unique_ptr<TlsSession> tls)
    : worker_(worker),
      stream_(std::move(arrival.socket), std::move(tls)),
      session_(worker.context(), *this, arrival.listener->binding),
      receiver_(worker, stream_),
      last_active_(worker.Tick()),
      state_name_("conn_new_cmd"),
      readable_(worker.loop(), id(), LoopEvent::On::kReadable, [this] { OnReadable(); }),
      writable_(worker.loop(), id(), LoopEvent::On::kWritable, [this] { TakeTurn(false); }),
      listener_(*arrival.listener),
      peer_host_(arrival.peer.Host()),
      peer_port_(arrival.peer.Port()),
      peer_description_(listener_.transport == Transport::kUnix ? listener_.Describe()
                                                                : arrival.peer.Describe("tcp")) {
  readable_.Switch(true);
}

std::function<void()> Connection::Waker() { return worker_.WakerFor(id()); }

void Connection::Wake() {
  runnable_ = true;
  if (awaiting_ == Awaiting::kNothing) TakeTurn(false);
}

bool Connection::CanResume() const {
  return awaiting_ == Awaiting::kInputBudget
             ? worker_.input_budget().Admits(receiver_.NextCapacity())
             : !OutputMustWait();
}

void Connection::Resume() {
  awaiting_ = Awaiting::kNothing;
  last_progress_ = worker_.Tick();
  TakeTurn(true);
}

void Connection::OnReadable() {
  if (CanShareTurn()) return worker_.shared_turn().Join(*this);
  input_came_early_ = next_ == Next::kWait;
  TakeTurn(true);
}

bool Connection::CanShareTurn() const {
  return stream_.is_plain() && !receiver_.last_read_was_large() && receiver_.buffer().empty() &&
         !backlog_ && !receiver_.ended() && next_ == Next::kRead && !runnable_ &&
         awaiting_ == Awaiting::kNothing && !OutputMustWait();
}

void Connection::BeginSharedTurn(const Transfer& receive) {
  BeginTurn();
  const std::string_view input(receive.bytes.data(), receiver_.RecordRead(receive.moved));
  NoteMoved(input.size());
  runnable_ = !input.empty();
  // Those before it in the turn may have spent the budget.
  if (OutputMustWait()) {
    KeepLeftover(input);
    Await(Awaiting::kOutputBudget);
    return EndTurn(true);
  }
  const Served served = RunSession(input, /*shares_turn=*/true);
  if (served != Served::kRepliesTaken) EndTurn(served == Served::kDone);
}

void Connection::FinishSharedTurn(const Transfer& send) {
  const bool intact = NoteSent(send.moved);
  if (intact && *send.moved < send.bytes.size()) {
    const std::span<char> rest = send.bytes.subspan(*send.moved);
    StartBacklog(rest.size()).Append({rest.data(), rest.size()});
  }
  EndTurn(intact);
}

void Connection::BeginTurn() {
  const Clock::Time now = worker_.Tick();
  last_active_.store(now, std::memory_order_relaxed);
  state_name_.store("conn_parse_cmd", std::memory_order_relaxed);
  if (!charged()) last_progress_ = now;
}

void Connection::TakeTurn(bool readable) {
  BeginTurn();
  readable = !receiver_.ended() && (readable || stream_.can_receive_unprompted());

  bool intact = !backlog_ || SendBacklog();
  if (intact && !backlog_) {
    intact = Serve(readable);
    if (intact && readable && ShouldReceiveAgain()) intact = Serve(true);
  } else if (intact && readable) {
    ReadAhead();
  }
  EndTurn(intact);
}

void Connection::EndTurn(bool intact) {
  if (!intact || finished()) {
    worker_.Close(*this, intact && !session_.failed() ? "normal" : "error");
    return;
  }
  if (charged()) worker_.WatchForHoarders();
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
  return RunSession(input, /*shares_turn=*/false) != Served::kBroken;
}

Connection::Served Connection::RunSession(std::string_view input, bool shares_turn) {
  Served served = Served::kDone;
  protocol::OutputBuffer& output = worker_.output();
  for (int slices = worker_.slices_per_turn(); runnable_ && !backlog_; --slices) {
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
    bulky_ = output.size() > kFreeBufferBytes;

    if (shares_turn && !runnable_ && worker_.shared_turn().TakeReplies(*this, output)) {
      served = Served::kRepliesTaken;
    } else if (!Send(output)) {
      output.Consume(output.size());
      return Served::kBroken;
    } else if (!output.empty()) {
      output.DrainInto(StartBacklog(output.size()));
    }
  }
  KeepLeftover(input);
  return served;
}

protocol::OutputBuffer& Connection::StartBacklog(size_t bytes) {
  backlog_ = std::make_unique<Backlog>();
  backlog_->charge = BufferBudget::Charge(worker_.output_budget(), bytes);
  return backlog_->output;
}

// The size of a reply is known only once it is made, so the last one stands for the next.
bool Connection::OutputMustWait() const {
  const BufferBudget& budget = worker_.output_budget();
  return bulky_ ? budget.spent() : budget.overdrawn();
}

void Connection::Await(Awaiting budget) {
  awaiting_ = budget;
  worker_.AwaitBudget(*this);
}

std::string_view Connection::Receive() {
  const Receiver::Result result = receiver_.Receive(session_);
  NoteMoved(result.received_bytes);
  if (result.needs_budget) Await(Awaiting::kInputBudget);
  return result.input;
}

void Connection::ReadAhead() {
  const size_t received = receiver_.ReadAhead();
  NoteMoved(received);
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

bool Connection::Send(protocol::OutputBuffer& output) { return NoteSent(stream_.Send(output)); }

bool Connection::NoteSent(std::optional<size_t> sent) {
  worker_.counters().bytes_written.Add(sent.value_or(0));
  NoteMoved(sent.value_or(0));
  return sent.has_value();
}

void Connection::NoteMoved(size_t bytes) {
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
  // A socket with room is reported on the loop's next round, so this also gives up a turn.
  const bool has_work = backlog_ || runnable_ || (takes_input && stream_.can_receive_unprompted());
  // A wait is short and its client mostly silent, so switching off would waste two system calls.
  if (next_ != Next::kWait) input_came_early_ = false;
  const bool stays_on =
      next_ == Next::kWait && !input_came_early_ && !receiver_.ended() && !backlog_;
  stream_.ReportInputAt(AwaitsLargeRemainder() ? receiver_.missing_bytes() : 1);
  readable_.Switch(active && (takes_input || stays_on));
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

bool Connection::Hoards(Clock::Time now) const {
  const Clock::Time stalled = now - last_progress_;
  if (backlog_ && backlog_->charge.bytes() > 0) {
    const BufferBudget& budget = worker_.output_budget();
    if (budget.spent() && stalled >= kPatience) return true;
    if (budget.overdrawn() && stalled >= kPatienceWhenOverdrawn) return true;
  }
  if (!receiver_.buffer().charged() || !worker_.input_budget().spent() || stalled < kPatience)
    return false;
  // What we chose to leave in the socket has moved too.
  return !AwaitsLargeRemainder() || awaiting_ != Awaiting::kNothing ||
         bytes_since_progress_ + stream_.WaitingBytes() < kProgressBytes;
}

bool Connection::IdleFor(std::chrono::seconds limit, Clock::Time now) const {
  const bool clients_turn =
      next_ == Next::kRead && !backlog_ && awaiting_ == Awaiting::kNothing && !session_.watching();
  return clients_turn && now - last_active_.load(std::memory_order_relaxed) > limit;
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
