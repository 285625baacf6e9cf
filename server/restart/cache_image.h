#pragma once

#include <cstdint>

#include "base/descriptor.h"
#include "controller/controller.h"
#include "server/restart/progress.h"
#include "store/store.h"

// The content of a restart file: writes a cache as records, and reads it back. Call these only
// while no requests are served.

namespace sherwood::store {
class FlashTier;
}

namespace sherwood::server {

struct CacheState {
  store::Store& store;
  controller::Controller& controller;
  int64_t date = 0;  // the Unix time at the store's now()
  Bytes max_item_bytes = kMiB;
  store::FlashTier* flash = nullptr;  // null for none; it must not be running
};

struct ImageOptions {
  size_t threads = 1;
  ProgressListener on_progress;
  // Punches out each block of the file once it is loaded, so that a RAM disk gets its memory back.
  bool erase_as_read = false;
};

// Frees the items' memory as it writes them, so the store is then fit only to be destroyed. Returns
// the number of items. Throws std::system_error if a write fails.
uint64_t WriteCacheImage(const CacheState& cache, const Descriptor& file,
                         const ImageOptions& options = {});

// Fills an empty cache, and returns the number of items in the file, of which the cache may keep
// fewer. It checks the whole file first, so DamagedFile leaves the cache without an item.
uint64_t ReadCacheImage(const Descriptor& file, const CacheState& cache,
                        const ImageOptions& options = {});

}  // namespace sherwood::server
