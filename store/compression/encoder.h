#pragma once

#include <array>
#include <memory>
#include <string_view>
#include <vector>

#include "store/encoding/dictionary.h"
#include "store/memory/item.h"

struct ZSTD_CCtx_s;
struct ZSTD_CDict_s;

namespace sherwood::store {

// kThorough saves about 5% more bytes, in four times the time.
enum class Effort : uint8_t { kFast, kThorough };

// A dictionary with zstd's search tables for it, which take several times its size. Not
// thread-safe.
class SearchTables {
 public:
  explicit SearchTables(std::shared_ptr<const Dictionary> dictionary);

  const Dictionary& dictionary() const { return *dictionary_; }
  Bytes MemoryBytes() const;
  // Frees the tables that were not used since the last call.
  void FreeUnused();

 private:
  friend class Encoder;
  struct Tables {
    std::shared_ptr<ZSTD_CDict_s> digested;
    bool was_used = false;
  };

  const ZSTD_CDict_s* For(Effort effort);

  std::shared_ptr<const Dictionary> dictionary_;
  std::array<Tables, 2> by_effort_;
};

// Compresses values. Not thread-safe.
class Encoder {
 public:
  Encoder();

  // The value in Form::kCompressed, valid until the next call. Empty if that saves under 1/16.
  std::string_view Compress(std::string_view value, SearchTables& tables, DictionaryId id,
                            Effort effort);
  // Whether the bytes shrink at all with no dictionary. It is far quicker than training one.
  bool Shrinks(std::string_view bytes);

 private:
  const std::unique_ptr<ZSTD_CCtx_s, size_t (*)(ZSTD_CCtx_s*)> context_;
  std::vector<char> output_;
};

}  // namespace sherwood::store
