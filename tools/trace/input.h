#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "tools/trace/file.h"

struct ZSTD_DCtx_s;

namespace sherwood::tools {

// The bytes of a file, plain or zstd, in constant memory. Throws UserError. Not thread-safe.
class Input {
 public:
  explicit Input(File file);

  const std::string& name() const { return file_.name(); }
  std::optional<double> progress() const;

  // What comes next: at least that many bytes, unless the input ends first. Valid until the next
  // Peek.
  std::string_view Peek(size_t min_bytes);
  void Skip(size_t bytes) { start_ += bytes; }

  // Takes the input for text: drops a byte-order mark, and from here on turns UTF-16 into UTF-8.
  // Call it before any Skip.
  void DecodeText();

 private:
  bool Fill();
  bool AppendBytes(std::string& to);
  void Decode();
  size_t ReadFile(std::span<char> to);
  size_t Decompress(std::span<char> to);

  File file_;
  std::optional<uint64_t> file_bytes_;
  uint64_t read_bytes_ = 0;

  std::string buffer_;
  size_t start_ = 0;

  std::unique_ptr<ZSTD_DCtx_s, size_t (*)(ZSTD_DCtx_s*)> zstd_;  // null for a plain file
  std::string compressed_;
  size_t compressed_start_ = 0;
  bool inside_frame_ = false;

  std::unique_ptr<void, int (*)(void*)> utf16_;  // iconv's state, or null
  std::string undecoded_;
};

}  // namespace sherwood::tools
