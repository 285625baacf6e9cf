#pragma once

namespace sherwood::server {

// Lets jemalloc give freed memory back to the system even while nothing allocates. That takes a
// thread, so call it after forking. Does nothing in a build without jemalloc.
void ReturnFreedMemoryInBackground();

}  // namespace sherwood::server
