#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/descriptor.h"

namespace sherwood::tools {

// An open file. Every failure throws a UserError that names it.
class File {
 public:
  // For both, "-" is the standard stream.
  static File Open(const std::string& path);
  static File Create(const std::string& path);
  // In $TMPDIR or /var/tmp. It has no name, and so goes with the process.
  static File Temporary();

  // Throws if Create would fail for a missing folder or permission, or would overwrite `input`. It
  // changes nothing, so call it before long work.
  static void CheckCreate(const std::string& path, const std::string& input);

  const std::string& name() const { return name_; }
  // Unset for a pipe.
  std::optional<uint64_t> size_bytes() const;

  // Returns how many bytes it read, 0 at the end.
  size_t Read(std::span<char> to);
  // Fills `to`. Thread-safe.
  void ReadAt(uint64_t offset, std::span<char> to) const;
  void Write(std::string_view bytes);

 private:
  File(int descriptor, std::string name, std::string_view action);

  Descriptor descriptor_;
  std::string name_;
};

}  // namespace sherwood::tools
