#include "controller/controller_thread.h"

#include <pthread.h>

#include <condition_variable>
#include <mutex>

namespace sherwood::controller {

ControllerThread::ControllerThread(Controller& controller)
    : thread_([&controller](const std::stop_token& stop) {
        pthread_setname_np(pthread_self(), "controller");
        std::mutex mutex;
        std::condition_variable_any stopped;
        std::unique_lock lock(mutex);
        while (!stop.stop_requested()) {
          const Duration wait = controller.Tick(std::chrono::steady_clock::now());
          stopped.wait_for(lock, stop, wait, [] { return false; });
        }
      }) {}

}  // namespace sherwood::controller
