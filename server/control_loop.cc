#include "server/control_loop.h"

#include <glog/logging.h>

#include <array>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <csignal>
#include <cstring>
#include <future>
#include <thread>

namespace sherwood::server {
namespace {

namespace asio = boost::asio;
using boost::system::error_code;

constexpr std::array kSignals = {SIGHUP, SIGINT, SIGTERM, SIGUSR1};

void MaskSignals(int how) {
  sigset_t set;
  sigemptyset(&set);
  for (const int signal : kSignals) sigaddset(&set, signal);
  pthread_sigmask(how, &set, nullptr);
}

void AwaitSignal(asio::signal_set& signals, ControlLoop& loop,
                 const ControlLoop::Handlers& handlers) {
  signals.async_wait([&](const error_code& error, int signal) {
    if (error) return;
    if (signal == SIGHUP) {
      handlers.hang_up();
      AwaitSignal(signals, loop, handlers);
    } else {
      LOG(INFO) << "stopping on SIG" << sigabbrev_np(signal);
      loop.Stop();
    }
  });
}

void AwaitTick(asio::steady_timer& timer, const ControlLoop::Handlers& handlers) {
  timer.expires_after(std::chrono::seconds(1));
  timer.async_wait([&](const error_code& error) {
    if (error) return;
    handlers.tick();
    AwaitTick(timer, handlers);
  });
}

}  // namespace

ControlLoop::ControlLoop() : io_(std::make_unique<asio::io_context>(1)) {
  MaskSignals(SIG_BLOCK);
  // A closed peer and a file over its size limit are then errors that the writer sees.
  for (const int signal : {SIGPIPE, SIGXFSZ}) PCHECK(std::signal(signal, SIG_IGN) != SIG_ERR);
}

ControlLoop::~ControlLoop() = default;

void ControlLoop::RunDuring(const std::function<void()>& task) {
  std::packaged_task<void()> packaged(task);
  std::future<void> result = packaged.get_future();
  auto keep_running = asio::make_work_guard(*io_);
  std::jthread thread([&] {
    packaged();
    io_->stop();
  });
  io_->run();
  thread.join();
  keep_running.reset();
  io_->restart();
  result.get();
}

void ControlLoop::Run(const Handlers& handlers) {
  asio::signal_set signals(*io_);
  for (const int signal : kSignals) signals.add(signal);
  AwaitSignal(signals, *this, handlers);
  asio::steady_timer timer(*io_);
  AwaitTick(timer, handlers);

  MaskSignals(SIG_UNBLOCK);
  io_->run();
  MaskSignals(SIG_BLOCK);
}

void ControlLoop::Post(std::function<void()> task) { asio::post(*io_, std::move(task)); }

void ControlLoop::Stop() { io_->stop(); }

}  // namespace sherwood::server
