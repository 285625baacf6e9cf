#include "server/restart/parallel.h"

#include <glog/logging.h>
#include <sched.h>

#include <algorithm>
#include <future>
#include <system_error>
#include <thread>
#include <vector>

namespace sherwood::server {

size_t UsableCores() {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
  return std::max(std::thread::hardware_concurrency(), 1U);
}

void RunOnThreads(size_t threads, const std::function<void()>& work) {
  std::vector<std::future<void>> others;  // their destructors wait
  others.reserve(threads);
  try {
    while (others.size() + 1 < threads) others.push_back(std::async(std::launch::async, work));
  } catch (const std::system_error& error) {
    LOG(WARNING) << "going on with " << others.size() + 1 << " threads: " << error.what();
  }
  work();
  for (std::future<void>& other : others) other.get();
}

}  // namespace sherwood::server
