#include "tools/demo/backend.h"

#include <sys/epoll.h>
#include <sys/socket.h>

#include <cmath>

#include "base/user_error.h"
#include "tools/load/sockets.h"

namespace sherwood::tools {

DemoBackend::DemoBackend(const DemoBackendModel& model, const DemoTimeline& timeline,
                         size_t callers)
    : model_(model), timeline_(timeline), epoll_(epoll_create1(EPOLL_CLOEXEC)) {
  const Descriptor listener = ListenOnLoopback();
  for (size_t i = 0; i < callers; ++i) {
    callers_.push_back(ConnectOnLoopback(PortOfListener(listener)));
    const int fd = accepted_.emplace_back(AcceptOnLoopback(listener)).get();
    epoll_event event{.events = EPOLLIN | EPOLLET, .data = {.fd = fd}};
    if (epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, fd, &event) != 0) {
      throw UserError("cannot watch a backend's socket: " + ErrnoText());
    }
  }
  thread_ = std::jthread([this](const std::stop_token& stop) { Serve(stop); });
}

// epoll hands out sockets in the order in which they became ready, so its list is the queue.
void DemoBackend::Serve(const std::stop_token& stop) const {
  constexpr int kStopCheckMs = 50;
  Instant busy_until;
  while (!stop.stop_requested()) {
    epoll_event event{};
    if (epoll_wait(epoll_.get(), &event, 1, kStopCheckMs) != 1) continue;
    Instant called;
    if (recv(event.data.fd, &called, sizeof called, MSG_WAITALL) != sizeof called) continue;
    const double work_ms = std::lerp(model_.normal_ms, model_.slow_ms, timeline_.StrainAt(called));
    busy_until = After(std::max(busy_until, called), Duration(work_ms / 1000));
    std::this_thread::sleep_until(busy_until);
    send(event.data.fd, "v", 1, MSG_NOSIGNAL);
  }
}

}  // namespace sherwood::tools
