#include "server/net/acceptor.h"

#include <glog/logging.h>

#include <string_view>

namespace sherwood::server {
namespace {

using namespace std::chrono_literals;

constexpr int kAcceptsPerEvent = 64;
constexpr std::string_view kTooManyConnectionsReply = "ERROR Too many open connections\r\n";

}  // namespace

Acceptor::Acceptor(WorkerEnvironment& environment, std::span<const Listener> listeners,
                   std::span<const std::unique_ptr<Worker>> workers)
    : environment_(environment),
      workers_(workers),
      resume_timer_(loop_, 10ms, [this] { TryToResume(); }) {
  for (const Listener& listener : listeners) {
    if (listener.transport == Transport::kUdp) continue;
    const auto accept = [this, &listener] {
      for (int i = 0; i < kAcceptsPerEvent && AcceptOne(listener);) ++i;
    };
    listening_.push_back(std::make_unique<LoopEvent>(loop_, listener.socket.get(),
                                                     LoopEvent::On::kReadable, accept));
  }
  SetAccepting(true);
}

Acceptor::~Acceptor() { Stop(); }

bool Acceptor::AcceptOne(const Listener& listener) {
  if (full() && !environment_.settings.maxconns_fast) {
    Pause();
    return false;
  }
  AcceptedSocket accepted{.listener = &listener};
  accepted.socket = Descriptor(accept4(listener.socket.get(), accepted.peer.raw(),
                                       &accepted.peer.length, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!accepted.socket) {
    const int error = errno;
    if (error != EMFILE && error != ENFILE && error != ENOBUFS && error != ENOMEM) return false;
    // The listener stays readable, so trying again at once would spin.
    Pause();
    if (paused_at_ - warned_at_ > 1min) {
      warned_at_ = paused_at_;
      LOG(WARNING) << "cannot accept on " << listener.Describe() << ": " << ErrnoText(error)
                   << "; new clients wait until others leave. Raise the limit on open files";
    }
    return false;
  }
  if (full()) {
    counters_.rejected.Add();
    VLOG(1) << "refused a connection: -c allows " << environment_.settings.max_connections;
    send(accepted.socket.get(), kTooManyConnectionsReply.data(), kTooManyConnectionsReply.size(),
         MSG_NOSIGNAL);
    return true;
  }
  ++environment_.open_connections;
  counters_.accepted.Add();
  workers_[next_worker_++ % workers_.size()]->Adopt(std::move(accepted));
  return true;
}

bool Acceptor::full() const {
  return environment_.open_connections >= environment_.settings.max_connections;
}

void Acceptor::Pause() {
  counters_.pauses.Add();
  paused_at_ = environment_.clock.Now();
  SetAccepting(false);
}

void Acceptor::TryToResume() {
  if (full() && !environment_.settings.maxconns_fast) return;
  counters_.paused_microseconds.Add((environment_.clock.Now() - paused_at_) / 1us);
  SetAccepting(true);
}

void Acceptor::SetAccepting(bool accepting) {
  accepting_ = accepting;
  for (const auto& event : listening_) event->Switch(accepting);
  resume_timer_.Switch(!accepting);
}

}  // namespace sherwood::server
