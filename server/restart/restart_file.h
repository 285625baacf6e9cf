#pragma once

#include <string>

#include "base/descriptor.h"
#include "server/restart/cache_image.h"

namespace sherwood::server {

// The file of -e, which exists only while no daemon runs on it. That is what keeps a start from
// bringing back a value that has changed since. Logs what it does. Not thread-safe.
class RestartFile {
 public:
  // Takes the sole right to the file until destroyed. Throws StartFailure if another daemon has
  // it, or if a cache could not be saved there.
  explicit RestartFile(const std::string& path);

  // Removes the file and fills the cache from it, or starts cold. Throws StartFailure if a saved
  // cache would stay behind.
  void Consume(const CacheState& cache);

  // On failure no file is left.
  bool Save(const CacheState& cache);

 private:
  void Lock();
  void SyncDirectory() const;
  [[noreturn]] void Fail(const std::string& cause) const;

  const std::string path_;
  const std::string temp_path_;
  Descriptor lock_;
};

}  // namespace sherwood::server
