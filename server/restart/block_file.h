#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "base/descriptor.h"
#include "base/mutex.h"
#include "base/units.h"
#include "server/restart/record_stream.h"

// The framing of the restart file: a header, then checksummed blocks. docs/internals/formats.md
// specifies it. These classes are thread-safe, and ignore the descriptor's offset.

namespace sherwood::server {

// Whether the file starts like a restart file of any version.
bool HasRestartMagic(const Descriptor& file);

// Every call may throw std::system_error.
class BlockWriter {
 public:
  explicit BlockWriter(const Descriptor& file);

  void Append(std::string_view payload);

 private:
  void WriteAt(uint64_t offset, std::string_view bytes) const;

  const Descriptor& file_;
  Mutex mutex_;
  uint64_t end_ GUARDED_BY(mutex_);
  uint64_t checksum_ GUARDED_BY(mutex_) = 0;
};

// All that it takes to read and check one block, apart from the others.
struct Block {
  uint64_t begin = 0;  // of its header
  uint64_t end = 0;
  uint64_t previous_checksum = 0;
  uint64_t checksum = 0;
};

// Every call may throw DamagedFile.
class BlockReader {
 public:
  explicit BlockReader(const Descriptor& file);

  Bytes file_bytes() const { return file_bytes_; }
  // Reads only a header. nullopt at the end of the file.
  std::optional<Block> Next();
  // Checks the payload and gives it. It lies in `buffer`.
  std::string_view Read(const Block& block, std::string& buffer) const;

 private:
  void ReadAt(uint64_t offset, size_t bytes, void* to) const;

  const Descriptor& file_;
  Bytes file_bytes_ = 0;
  Mutex mutex_;
  Block last_ GUARDED_BY(mutex_);
};

// Frees the room that blocks take, in any order, where the file system can.
class BlockEraser {
 public:
  explicit BlockEraser(const Descriptor& file) : file_(file) {}

  void Erase(const Block& block);

 private:
  const Descriptor& file_;
  Mutex mutex_;
  std::map<uint64_t, uint64_t> erased_ GUARDED_BY(mutex_);  // each block's end, by its beginning
};

}  // namespace sherwood::server
