#pragma once

#include <string>

#include "base/descriptor.h"
#include "server/restart/cache_image.h"
#include "server/restart/progress.h"

namespace sherwood::server {

// The file of -e. It exists only while no daemon is using it, so a start can never restore a value
// that has changed since the save. Logs what it does. Not thread-safe.
class RestartFile {
 public:
  // Holds an exclusive lock until destroyed. Throws StartFailure if another daemon has the lock, or
  // if a cache could not be saved at the path.
  RestartFile(const std::string& path, ProgressListener on_progress);

  // Removes the file and fills the cache from it, or starts cold. Throws StartFailure if a saved
  // cache cannot be opened or removed.
  void Consume(const CacheState& cache);

  // Leaves the store fit only to be destroyed. On failure no file is left.
  bool Save(const CacheState& cache);

 private:
  void Lock();
  void SyncDirectory() const;
  [[noreturn]] void Fail(const std::string& cause) const;

  const std::string path_;
  const std::string temp_path_;
  const ProgressListener on_progress_;
  Descriptor lock_;
};

}  // namespace sherwood::server
