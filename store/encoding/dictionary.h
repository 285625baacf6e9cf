#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/units.h"

struct ZSTD_DCtx_s;
struct ZSTD_DDict_s;

namespace sherwood::store {

// A zstd dictionary, ready to expand with. It holds pieces of values, so it is never shown.
// Immutable.
class Dictionary : public std::enable_shared_from_this<Dictionary> {
 public:
  // Throws UserError if zstd cannot read it.
  explicit Dictionary(std::string bytes);

  std::string_view bytes() const { return bytes_; }
  Bytes MemoryBytes() const;

 private:
  friend class Expander;

  const std::string bytes_;
  const std::unique_ptr<ZSTD_DDict_s, size_t (*)(ZSTD_DDict_s*)> digested_;
};

// Expands zstd frames that have no magic number. It takes no memory until its first use. Not
// thread-safe.
class Expander {
 public:
  Expander();

  // False unless the frame fills `to` exactly.
  bool Expand(const Dictionary& dictionary, std::string_view frame, std::span<char> to);

 private:
  std::unique_ptr<ZSTD_DCtx_s, size_t (*)(ZSTD_DCtx_s*)> context_;
};

}  // namespace sherwood::store
