#pragma once

#include <cstddef>
#include <functional>

namespace sherwood::server {

// The number of cores that this process may run on.
size_t UsableCores();

// Runs `work` on that many threads at once, of which the caller's is one, or on fewer if the system
// refuses more. Once all have ended, it rethrows an exception that any of them threw.
void RunOnThreads(size_t threads, const std::function<void()>& work);

}  // namespace sherwood::server
