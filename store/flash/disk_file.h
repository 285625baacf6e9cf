#pragma once

#include <stdexcept>
#include <string>

#include "base/descriptor.h"
#include "store/flash/flash_options.h"

namespace sherwood::store {

// The disk is missing, full or broken, which is no reason not to serve from memory.
class DiskUnavailable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// One file of the flash tier, locked until this is destroyed. Its first block is a header.
class DiskFile {
 public:
  struct Header {
    // Names the run that last wrote to the file. 0 is none.
    uint64_t run = 0;
    Bytes region_bytes = 0;
  };

  // Creates the file or takes it over, and reserves its space. On a disk that is too full, it takes
  // what fits. Throws DiskUnavailable, or UserError if the file is not ours to take.
  explicit DiskFile(const FlashFile& file);
  // Throws UserError for what the constructor would throw, except for a lock. It changes nothing.
  static void Check(const FlashFile& file);

  int fd() const { return file_.get(); }
  Bytes bytes() const { return bytes_; }
  bool is_direct() const { return is_direct_; }
  // Reads must be aligned to this.
  Bytes read_unit_bytes() const { return read_unit_bytes_; }
  // As the file was found.
  const Header& header() const { return header_; }

  // These two leave the cause of a failure in errno.
  bool WriteHeader(const Header& header) const;
  bool Sync() const { return fdatasync(fd()) == 0; }
  bool WasRemoved() const;

 private:
  void Lock(const std::string& path) const;
  void Reserve(Bytes wanted_bytes);
  void TryDirectIo();

  Descriptor file_;
  Header header_;
  Bytes bytes_ = 0;
  bool is_direct_ = false;
  Bytes read_unit_bytes_ = 4 * kKiB;
};

}  // namespace sherwood::store
