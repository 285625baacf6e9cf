#include "tools/bench/floor_server.h"

#include <fmt/core.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "base/units.h"
#include "tools/cli/cores.h"
#include "tools/load/sockets.h"

namespace sherwood::tools {

FloorServer::FloorServer(const RequestMix& mix)
    : listener_(ListenOnLoopback()),
      reply_(fmt::format("VALUE {} 0 {}\r\n{}\r\nEND\r\n", std::string(RequestMix::kKeyBytes, 'v'),
                         mix.value_bytes, std::string(mix.value_bytes, 'v'))),
      thread_([this](const std::stop_token& stop) { Serve(stop); }) {}

std::string FloorServer::address() const {
  return fmt::format("127.0.0.1:{}", PortOfListener(listener_));
}

double FloorServer::CpuSeconds() {
  clockid_t clock = 0;
  pthread_getcpuclockid(thread_.native_handle(), &clock);
  return CpuClockSeconds(clock);
}

void FloorServer::Serve(const std::stop_token& stop) const {
  const Descriptor poller(epoll_create1(EPOLL_CLOEXEC));
  const auto watch = [&](int fd) {
    epoll_event event{EPOLLIN, {.fd = fd}};
    epoll_ctl(poller.get(), EPOLL_CTL_ADD, fd, &event);
  };
  watch(listener_.get());
  // Waiting with a timeout would cost a timer each time, so this wakes the loop instead.
  const std::stop_callback wake(stop, [this] { shutdown(listener_.get(), SHUT_RDWR); });
  std::vector<Descriptor> links;
  std::vector<char> input(64 * kKiB);
  std::string replies;
  std::array<epoll_event, 64> events{};
  while (!stop.stop_requested()) {
    const int ready = epoll_wait(poller.get(), events.data(), events.size(), -1);
    for (const epoll_event& event : std::span(events).first(std::max(ready, 0))) {
      const int fd = event.data.fd;
      if (fd == listener_.get()) {
        watch(links.emplace_back(accept4(fd, nullptr, nullptr, SOCK_CLOEXEC)).get());
      } else if (const ssize_t received = recv(fd, input.data(), input.size(), 0); received > 0) {
        const size_t bytes =
            std::count(input.begin(), input.begin() + received, '\n') * reply_.size();
        while (replies.size() < bytes) replies += reply_;
        send(fd, replies.data(), bytes, MSG_NOSIGNAL);
      } else {
        epoll_ctl(poller.get(), EPOLL_CTL_DEL, fd, nullptr);
      }
    }
  }
}

}  // namespace sherwood::tools
