#include "server/process/allocator.h"

#ifdef SHERWOOD_JEMALLOC
#include <jemalloc/jemalloc.h>

// Requests allocate nothing, so more arenas would only strand memory. Freed buffers are kept for a
// second, which is enough for a stream of large values to reuse them. Small thread caches save
// about a MiB.
const char* malloc_conf =
    "narenas:1,dirty_decay_ms:1000,muzzy_decay_ms:0,max_background_threads:1,"
    "tcache_max:1024,tcache_nslots_small_min:4,tcache_nslots_small_max:8";
#endif

namespace sherwood::server {

void ReturnFreedMemoryInBackground() {
#ifdef SHERWOOD_JEMALLOC
  bool enabled = true;
  mallctl("background_thread", nullptr, nullptr, &enabled, sizeof enabled);
#endif
}

}  // namespace sherwood::server
